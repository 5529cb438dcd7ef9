// White LEDs on pins 4-7 and red LEDs on pins 8-11, each in the order left, right, top, bottom.

#pragma once
#include <stdint.h>

const uint8_t LED_COUNT = 4;
const uint32_t TICK_HZ = 10000;

// Also the body of a SHOW message.
struct Display {
  uint32_t microhertz[LED_COUNT];  // 0 is dark
  uint8_t cue;                     // 0 for none, else 1 to 4
  uint8_t brightnessPercent;
};

// Also the end of an ANSWER message.
struct Reading {
  uint32_t ticks;
  uint16_t phases[LED_COUNT];  // at that tick, in 65536ths of a cycle from the start of a flash
};

const Display DARK = {{0, 0, 0, 0}, 0, 100};

void startLeds();
bool isValid(const Display &display);
void showDisplay(const Display &display);  // an LED that stays lit keeps its phase
bool isAnythingLit();
uint32_t nowTicks();
Reading readPhases();
