# No hardware: a simulated subject, a virtual LED frame and a virtual robot.
# Try `bcid run configs/simulated.yaml --mode test`.
version: 1
subject: simulated
channels: [O1, O2, Oz, POz]
mains_hz: 50
targets:            # name: flicker in Hz
  left: 13
  right: 17
  forward: 21
  stop: 15
decoder:
  name: adaptive    # the one to drive with; `ica` is the paper's, and the default
source:
  driver: simulated
  seed: 9           # each seed is another person
  response: 0.85    # scales their response to the flicker
frame:
  driver: simulated
  listen_s: 1       # in the dark before the first flicker; real amplifiers need the default of 10
robot:
  driver: simulated
