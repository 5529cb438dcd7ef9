// Arduino's Serial is not used, because its interrupts would delay the LEDs' edges.

#include "link.h"

#include <avr/io.h>
#include <stddef.h>
#include <util/crc16.h>

const uint32_t BAUD = 115200;
const uint8_t HEAD_SIZE = offsetof(Message, body);
const uint8_t CRC_SIZE = 2;
const uint8_t MOST_DIGITS = 2 * offsetof(Message, bodySize);
const uint16_t CRC_START = 0xFFFF;
const uint8_t OUTBOX_SIZE = 64;  // divides 256, so that the counts below may wrap

static Message incoming;
static bool inLine;
static uint8_t digitCount;
static uint16_t incomingCrc;

static char outbox[OUTBOX_SIZE];
static uint8_t queuedCount, sentCount;

void startLink() {
  UCSR0A = _BV(U2X0);
  UBRR0 = (F_CPU / 4 / BAUD - 1) / 2;
  UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
  UCSR0B = _BV(RXEN0) | _BV(TXEN0);
  UDR0 = '\n';  // ends any line that a reset cut short; simavr also sets UDRE0 only after this
}

static bool takeDigit(char digit) {
  bool isNumeral = digit >= '0' && digit <= '9';
  if (digitCount == MOST_DIGITS || !(isNumeral || (digit >= 'A' && digit <= 'F'))) return false;
  uint8_t &byte = reinterpret_cast<uint8_t *>(&incoming)[digitCount / 2];
  byte = byte << 4 | (isNumeral ? digit - '0' : digit - 'A' + 10);
  if (++digitCount % 2 == 0) incomingCrc = _crc_xmodem_update(incomingCrc, byte);
  return true;
}

const Message *receiveMessage() {
  while (UCSR0A & _BV(RXC0)) {
    char received = UDR0;
    if (received == ':') {
      inLine = true;
      digitCount = 0;
      incomingCrc = CRC_START;
    } else if (inLine && !takeDigit(received)) {
      inLine = false;
      bool isWhole = digitCount % 2 == 0 && digitCount / 2 >= HEAD_SIZE + CRC_SIZE;
      if (received == '\n' && isWhole && incomingCrc == 0) {
        incoming.bodySize = digitCount / 2 - HEAD_SIZE - CRC_SIZE;
        return &incoming;
      }
    }
  }
  return nullptr;
}

static void queue(char character) { outbox[queuedCount++ % OUTBOX_SIZE] = character; }

static uint16_t queueBytes(const void *bytes, uint8_t size, uint16_t crc) {
  for (uint8_t index = 0; index < size; index++) {
    uint8_t byte = static_cast<const uint8_t *>(bytes)[index];
    queue("0123456789ABCDEF"[byte >> 4]);
    queue("0123456789ABCDEF"[byte & 15]);
    crc = _crc_xmodem_update(crc, byte);
  }
  return crc;
}

void sendMessage(uint8_t version, Kind kind, uint8_t sequence, const void *body, uint8_t bodySize) {
  uint8_t lineSize = 2 * (HEAD_SIZE + bodySize + CRC_SIZE) + 2;
  if (uint8_t(queuedCount - sentCount) + lineSize > OUTBOX_SIZE) return;  // the host asks again
  const uint8_t head[] = {version, kind, sequence};
  queue(':');
  uint16_t crc = queueBytes(body, bodySize, queueBytes(head, sizeof head, CRC_START));
  const uint8_t tail[] = {uint8_t(crc >> 8), uint8_t(crc)};
  queueBytes(tail, sizeof tail, 0);
  queue('\n');
}

void sendWaitingBytes() {
  while (sentCount != queuedCount && UCSR0A & _BV(UDRE0)) UDR0 = outbox[sentCount++ % OUTBOX_SIZE];
}
