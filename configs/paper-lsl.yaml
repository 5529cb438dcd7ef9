# The set-up of Rejer and Cieszyński 2018: four channels at 256 Hz, here from OpenViBE over LSL.
version: 1
subject: s01
# Flicker can cause seizures. Write true only after the questions in docs/reference/safety.md.
photosensitivity_screened: false
channels: [O1, O2, Oz, POz]   # labels, or positions counted from 1
# reference: Pz               # the paper's; name it if the amplifier does not subtract it
mains_hz: 50
targets:                      # name: flicker in Hz; `bcid scan` finds the subject's best
  left: 13
  right: 17
  forward: 21
  stop: 15
decoder:
  name: ica                   # the paper's. For driving, use `adaptive`: it is more accurate,
  window_s: 2                 # and stands still when the subject looks away.
source:
  driver: lsl
  name: openvibeSignal
  # scope: machine            # look for streams on this machine only
frame:
  driver: arduino
  port: /dev/ttyACM0          # or leave it out, and bcid finds the board
robot:
  driver: ev3
  address: "00:16:53:AA:BB:CC"  # or a serial device, or tcp://host:port
  left_motor: B
  right_motor: C
