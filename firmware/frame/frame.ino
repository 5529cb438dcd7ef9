// The bcid LED frame, for an Arduino Uno. Flickering light can cause seizures.
// Wiring is in docs/tutorials/rig.md, and the protocol in docs/reference/protocols.md.

#include <Arduino.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#include "leds.h"
#include "link.h"

#if !defined(__AVR_ATmega328P__) || F_CPU != 16000000L
#error "This sketch needs a 16 MHz ATmega328P: choose the board Arduino Uno."
#endif

const uint32_t SILENCE_TICKS = TICK_HZ * 3 / 2;

enum Status : uint8_t { OK = 0, RESET = 1, LAPSED = 2, REFUSED = 3 };

// Only START makes this OK, so the host learns of every fault, and a late SHOW lights nothing.
static Status status = RESET;
static uint32_t heardAtTicks;

static Status obey(const Message &request) {
  if (request.kind == START && request.bodySize == 0) {
    showDisplay(DARK);
    return status = OK;
  }
  if (request.kind != SHOW || request.bodySize != sizeof(Display)) return REFUSED;
  Display display;
  memcpy(&display, request.body, sizeof display);
  if (!isValid(display)) return REFUSED;
  if (status == OK) {
    showDisplay(display);
    heardAtTicks = nowTicks();
  }
  return status;
}

static void greet() { sendMessage(FIRST_VERSION, GREETING, 0, nullptr, 0); }

static void answer(const Message &request) {
  if (request.kind >= GREETING) return;  // our own words, echoed by a terminal
  if (request.version != FIRST_VERSION && request.version != PHASE_VERSION) {
    greet();
    return;
  }
  struct {
    Status status;
    Reading reading;
  } body;
  body.status = obey(request);
  body.reading = readPhases();
  uint8_t size = sizeof body - (request.version == FIRST_VERSION ? sizeof body.reading.phases : 0);
  sendMessage(request.version, ANSWER, request.sequence, &body, size);
}

void setup() {
  MCUSR = 0;
  wdt_enable(WDTO_250MS);  // a reset turns every pin off
  startLeds();
  startLink();
  greet();
}

void loop() {
  if (isAnythingLit() && nowTicks() - heardAtTicks >= SILENCE_TICKS) {
    showDisplay(DARK);
    status = LAPSED;
  }
  if (const Message *request = receiveMessage()) answer(*request);
  sendWaitingBytes();

  // Only the timer ends this sleep, so the watchdog guards both the timer and this loop.
  wdt_reset();
  set_sleep_mode(SLEEP_MODE_IDLE);
  sleep_mode();
}
