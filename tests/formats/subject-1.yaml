version: 1
subject: one
channels: [O1, O2]
targets: {left: 13, right: 17}
decoder: {name: adaptive, caution: 0.5}
source: {driver: simulated, rate_hz: 125, response: 3}
frame: {driver: simulated}
robot: {driver: simulated}
test: {cues: 2}
recording: {keep_free_mb: 0}
