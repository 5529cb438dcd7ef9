// Checksummed messages over the serial port. Nothing here waits, and nothing uses an interrupt.

#pragma once
#include <stdint.h>

const uint8_t FIRST_VERSION = 1;  // the greeting's, since a host may know no other
const uint8_t PHASE_VERSION = 2;  // its answers also hold the LEDs' phases

enum Kind : uint8_t { START = 0x01, SHOW = 0x02, GREETING = 0x80, ANSWER = 0x81 };

struct Message {
  uint8_t version, kind, sequence;
  uint8_t body[29];  // ends with the CRC, which bodySize leaves out
  uint8_t bodySize;
};

void startLink();
// The next intact message, or null. Call it every 0.2 ms: the UART holds only two bytes.
const Message *receiveMessage();
void sendMessage(uint8_t version, Kind kind, uint8_t sequence, const void *body, uint8_t bodySize);
void sendWaitingBytes();
