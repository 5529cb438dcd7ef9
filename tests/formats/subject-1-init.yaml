# A bcid subject file. After a change, `bcid check` validates it.
version: 1
subject: two
# Flicker can cause seizures. A real frame stays dark unless this is true, and it may be
# true only after the questions of `bcid init`, also in docs/reference/safety.md.
photosensitivity_screened: false
channels: [O1, O2, Oz, POz]   # labels, or positions counted from 1
# reference: Pz               # a channel to subtract, or `average`
mains_hz: 50
targets:                      # command: flicker in Hz; `bcid scan` finds the best
  left: 13
  right: 17
  forward: 21
  stop: 15
decoder:
  name: adaptive              # learns the subject, and stands still when they look away
source:                       # where the EEG comes from
  driver: simulated
frame:                        # what flickers
  driver: simulated
robot:                        # what is driven
  driver: simulated
# scan:
#   avoid_hz: [15, 25]        # skip the band that is worst for photosensitivity
