// An Arduino Uno in simavr, for tests/frame/uno.py. Time passes only inside uno_run().

#include <avr_uart.h>
#include <sim_avr.h>
#include <stdlib.h>
#include <string.h>

enum { DDRB = 0x24, PORTB = 0x25, DDRD = 0x2A, PORTD = 0x2B, MCUSR = 0x54, TIMSK1 = 0x6F };
enum { BYTE_CYCLES = 16000000 / 11520, CAPACITY = 1 << 20 };

static avr_t *avr;
static avr_irq_t *uart;
static uint8_t pins;
static uint8_t input[CAPACITY];
static int input_size, input_sent;

uint8_t output[CAPACITY];
int output_size;
// For each change of the LEDs: the cycle times 256, plus pins 4 to 11 as bits.
uint64_t changes[CAPACITY];
int change_count;

static void keep_output(avr_irq_t *irq, uint32_t byte, void *unused) {
  if (output_size < CAPACITY) output[output_size++] = byte;
}

static avr_cycle_count_t send_input(avr_t *avr, avr_cycle_count_t when, void *unused) {
  avr_raise_irq(uart + UART_IRQ_INPUT, input[input_sent++]);
  return input_sent < input_size ? when + BYTE_CYCLES : 0;
}

static void never_sleep(avr_t *avr, avr_cycle_count_t cycles) {}

static void quieten_uart(void) {
  uint32_t flags = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
}

void uno_reset(void) {
  avr_reset(avr);
  avr->data[MCUSR] = 2;  // by the reset pin, which is what makes a bootloader listen
  quieten_uart();
}

void uno_power_up(uint8_t *flash, int size, int start_address) {
  if (avr) avr_terminate(avr);
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr->frequency = 16000000;
  avr->sleep = never_sleep;
  avr_loadcode(avr, flash, size, 0);
  avr->codeend = avr->flashend;
  avr->reset_pc = start_address;
  uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
  avr_irq_register_notify(uart + UART_IRQ_OUTPUT, keep_output, NULL);
  pins = output_size = change_count = 0;
  uno_reset();
}

uint64_t uno_cycle(void) { return avr->cycle; }

void uno_stop_timer(void) { avr->data[TIMSK1] = 0; }

// Send `bytes` back to back, and run until `cycles` after the last. Gives 0 if the chip crashed.
int uno_run(const uint8_t *bytes, int size, uint64_t cycles) {
  if (size > CAPACITY) return 0;
  memcpy(input, bytes, size);
  input_size = size;
  input_sent = 0;
  if (size) avr_cycle_timer_register(avr, BYTE_CYCLES, send_input, NULL);
  uint64_t end = avr->cycle + (uint64_t)size * BYTE_CYCLES + cycles;
  while (avr->cycle < end) {
    int state = avr_run(avr);
    if (state == cpu_Done || state == cpu_Crashed) return 0;
    const uint8_t *io = avr->data;
    uint8_t now = (io[PORTD] & io[DDRD]) >> 4 | (io[PORTB] & io[DDRB]) << 4;
    if (now != pins && change_count < CAPACITY) changes[change_count++] = avr->cycle << 8 | now;
    pins = now;
  }
  return 1;
}
