# A yes/no board with no robot, and a simulated subject who looks at each answer in turn.
# Try `bcid run configs/yes-no.yaml --json`: each line's `action` is the answer, or null.
version: 1
subject: yes-no
channels: [O1, O2, Oz, POz]
targets:            # any names; `label` is what the subject sees
  "yes": {hz: 13, label: "Yes, please"}
  "no": {hz: 17, label: "No, thank you"}
decoder:
  name: adaptive    # it gives no answer while the subject looks away
source:
  driver: simulated
  seed: 9           # each seed is another person
frame:
  driver: simulated # with real EEG, `screen` or `arduino`
  listen_s: 1       # in the dark before the first flicker; real amplifiers need the default of 10
