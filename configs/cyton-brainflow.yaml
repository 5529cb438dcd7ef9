# An OpenBCI Cyton, read directly through BrainFlow at 250 Hz.
version: 1
subject: s02
# Flicker can cause seizures. Write true only after the questions in docs/reference/safety.md.
photosensitivity_screened: false
channels: [O1, O2, P7, P8]    # inputs 7, 8, 5 and 6 in OpenBCI's usual wiring
mains_hz: 60
targets:                      # name: flicker in Hz; `bcid scan` finds the subject's best
  left: 13
  right: 17
  forward: 21
  stop: 15
decoder:
  name: adaptive              # recommended for driving: it stands still when you look away
  caution: 0.5                # 0 is quick and jumpy, 1 is slow and sure
source:
  driver: brainflow
  board: cyton                # a BrainFlow board's name or id
  serial_port: /dev/ttyUSB0
  # labels: [O1, O2, Oz, POz, PO3, PO4, P7, P8]   # if your electrodes are elsewhere
frame:
  driver: arduino
  port: /dev/ttyACM0
robot:
  driver: ev3
  address: "00:16:53:AA:BB:CC"
  speed_percent: 30
