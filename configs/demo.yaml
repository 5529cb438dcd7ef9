# What `bcid demo` runs: a simulated subject drives the virtual robot round its course.
version: 1
subject: demo
channels: [O1, O2, Oz, POz]
mains_hz: 50
targets:            # name: flicker in Hz
  left: 13
  right: 17
  forward: 21
  stop: 15
decoder:
  name: adaptive
source:
  driver: simulated
  seed: 9           # each seed is another person
  response: 0.85    # scales their response to the flicker
  steers: true      # they look where they need to go
frame:
  driver: simulated
  listen_s: 1       # in the dark before the first flicker; real amplifiers need the default of 10
robot:
  driver: simulated
  course: true
  turn_speed_percent: 6   # slow enough to aim, with a second's lag
