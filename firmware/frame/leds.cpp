// Timer1 ticks at 10 kHz. Each tick adds a step to each LED's 32-bit phase, whose top bit is the
// flicker. Each tick is also one period of the carrier that dims the LEDs.

#include "leds.h"

#include <avr/interrupt.h>
#include <util/atomic.h>

const uint16_t TICK_CYCLES = F_CPU / TICK_HZ;
// How much longer the tick's handler takes to reach the pins than the match's handler does.
const uint8_t TICK_LAG_CYCLES = 19;
const uint8_t WHITE_PINS = 0xF0;  // of port D
const uint8_t RED_PINS = 0x0F;    // of port B

// 1 to 60 Hz, with room for the host's trim.
const uint32_t LOWEST_MICROHERTZ = 950000;
const uint32_t HIGHEST_MICROHERTZ = 63000000;
const uint8_t LOWEST_PERCENT = 5;
// The phase step of one microhertz, times 2^32.
const uint32_t STEP_SCALE = UINT64_MAX / (TICK_HZ * 1000000ULL);

static volatile uint32_t ticks;
static volatile uint32_t phases[LED_COUNT], steps[LED_COUNT];
static volatile uint8_t litPins;  // those in the bright half of their flicker
// Which of the lit pins are on from the tick to the compare match, and from there to the next tick.
static volatile uint8_t maskFromTick, maskFromMatch;
static bool anythingLit;

static inline __attribute__((always_inline)) uint8_t advance(uint8_t led) {
  uint32_t phase = phases[led] + steps[led];
  phases[led] = phase;
  return phase >> 31 ? 0x10 << led : 0;
}

ISR(TIMER1_COMPA_vect) {
  // The pins come first, so that their timing does not depend on the sums.
  PORTD = litPins & maskFromTick;
  litPins = advance(0) | advance(1) | advance(2) | advance(3);
  ticks++;
}

ISR(TIMER1_COMPB_vect) { PORTD = litPins & maskFromMatch; }

void startLeds() {
  PORTD = PORTB = 0;
  DDRD |= WHITE_PINS;
  DDRB |= RED_PINS;
  TIMSK0 = 0;  // the interrupt behind millis() would delay ours
  TCCR1B = 0;
  TCCR1A = 0;
  TCNT1 = 0;
  TCCR1B = _BV(WGM12) | _BV(CS10);  // count every cycle, from 0 to OCR1A
  OCR1A = TICK_CYCLES - 1;
  showDisplay(DARK);
  TIMSK1 = _BV(OCIE1A) | _BV(OCIE1B);
}

bool isValid(const Display &display) {
  for (uint32_t value : display.microhertz) {
    if (value && (value < LOWEST_MICROHERTZ || value > HIGHEST_MICROHERTZ)) return false;
  }
  return display.cue <= LED_COUNT && display.brightnessPercent >= LOWEST_PERCENT &&
         display.brightnessPercent <= 100;
}

static void setBrightness(uint8_t percent) {
  static uint8_t currentPercent;
  if (percent == currentPercent) return;
  currentPercent = percent;
  // The match must not fall while the tick's handler runs. So the longer part of the carrier's
  // period comes first, whether that is the bright part or the dark.
  bool brightFirst = percent >= 50;
  uint8_t firstPercent = percent == 100 ? 50 : brightFirst ? percent : 100 - percent;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    OCR1B = firstPercent * (TICK_CYCLES / 100) + TICK_LAG_CYCLES;
    maskFromTick = brightFirst ? WHITE_PINS : 0;
    maskFromMatch = !brightFirst || percent == 100 ? WHITE_PINS : 0;
  }
}

void showDisplay(const Display &display) {
  setBrightness(display.brightnessPercent);
  anythingLit = display.cue;
  for (uint8_t led = 0; led < LED_COUNT; led++) {
    uint32_t step = (uint64_t)display.microhertz[led] * STEP_SCALE >> 32;
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
      // Dark is phase 0, and a flicker starts with its bright half.
      if (!step || !steps[led]) phases[led] = step ? 1UL << 31 : 0;
      steps[led] = step;
    }
    if (step) anythingLit = true;
  }
  PORTB = display.cue ? 1 << (display.cue - 1) : 0;
}

bool isAnythingLit() { return anythingLit; }

uint32_t nowTicks() {
  uint32_t now;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { now = ticks; }
  return now;
}

Reading readPhases() {
  Reading reading;
  // Again if a tick came between, as holding the ticks off for so long would delay an edge.
  do {
    reading.ticks = nowTicks();
    for (uint8_t led = 0; led < LED_COUNT; led++) {
      reading.phases[led] = steps[led] ? (phases[led] >> 16) ^ 0x8000 : 0;
    }
  } while (reading.ticks != nowTicks());
  return reading;
}
