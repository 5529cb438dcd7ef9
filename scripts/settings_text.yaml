# The words of the pages that write_reference.py writes.
commands: |
  # Commands

  `bcid COMMAND --help` prints the same as this page. CONFIG stands for a
  [subject file](settings.md).

  Every command exits with 0 for success, 2 for bad input and 1 for any other failure. Results go to
  standard output, and logs to standard error. `bcid -v COMMAND` logs details too.

  With `--json`, the commands `demo`, `run` and `replay` print one line for each decision:

  ```json
  {"t": 4.0, "best": "left", "command": "left", "scores": {"left": 9.1, "right": 1.2}, "reason": null, "action": "left"}
  ```

  | Key | Meaning |
  |---|---|
  | `t` | The end of the window, in seconds of EEG |
  | `best` | The target with the highest score, or null if the signal is unusable |
  | `command` | The chosen target, or `idle` |
  | `scores` | The decoder's score for each target |
  | `reason` | Why the command is `idle`, or null if it is a target |
  | `action` | The target whose motion or selection is in force, or null |

  | `reason` | Meaning |
  |---|---|
  | `no_evidence` | The EEG shows no gaze at a target. |
  | `dark` | The lights were dark. |
  | `poor_signal` | The window has too little usable EEG. |
  | `not_permitted` | A pause or a fault forbids a command, or no whole window has passed since one. |

  With `--yes`, `init` asks nothing. It takes the only source in sight, and fails if there is not
  exactly one. It takes the only Uno or else the screen, and the only brick or else the virtual robot.
  For channels it takes a known headset's own, or else those nearest to O1, O2, Oz and POz.

  `init --targets` chooses a frequency for each name that has none. More than four targets go on the
  screen, and if none is a motion there is no robot. If a name has a comma, put semicolons between the
  targets.

settings: |
  # Settings

  One YAML file describes one person and their set-up. `bcid init s01.yaml` writes one, and
  `bcid check s01.yaml` lists its mistakes, each with its line and its fix.

  ```yaml
  subject: s01
  photosensitivity_screened: true
  channels: [O1, O2, Oz, POz]
  targets: {left: 13, right: 17, forward: 21, stop: 15}
  decoder: adaptive
  source: {driver: lsl, name: openvibeSignal}
  frame: {driver: arduino}
  robot: {driver: ev3, address: "00:16:53:AA:BB:CC"}
  ```

  You can write values as you would say them, such as `13 Hz` or `8,57`. A section that holds nothing
  but a name can be just that name, like `decoder` above. A relative path starts at the subject file.
  The repository's `configs` folder has commented examples.

  A file may have up to 256 kB. With its aliases written out, it may hold 10,000 keys and values, a
  million characters, and 32 levels of nesting.

keys:
  version: The version of this format
  subject: A name or code. It also names the subject's folder and their service.
  photosensitivity_screened: Whether [the screening](safety.md#the-screening-questions) was passed. Until it is true, no real light flickers.
  autostart: Let the service drive after a boot, without `bcid resume`
  channels: From 1 to 64 [labels or positions](amplifiers.md#naming-channels)
  reference: A channel to subtract, or `average`
  mains_hz: 50 or 60
  targets: From 1 to 12 [names, each with its frequency](#targets)

targets:
  text: |
    A target is a name with a flickering light. Write its frequency alone, or with the keys below.

    ```yaml
    targets:
      forward: 13
      back: 17
      horn: {hz: 21, label: Sound the horn, led: left}
    ```

    A name is any text of up to 40 characters, except `idle`. The names `left`, `right`, `forward`,
    `back` and `stop` drive the robot. It stands still for any other, and the choice appears as the
    `action` in [`--json`](commands.md) and in the status.

    Frequencies must be from 1 to 60 Hz, below half the sampling rate, and at least 1 / `window_s`
    apart. You get a warning if one is a harmonic of another, or meets the mains.

    An LED frame has four lights. By default `left` and `right` take their sides, `forward` the top, and
    `stop` the bottom. `back` takes the bottom if that is free. Any other target takes the first free
    place of left, right, top and bottom. More than four targets need the screen, which shows them in
    the file's order.
  keys:
    hz: Its frequency
    label: What the subject sees, in up to 40 characters. By default it is the name.
    led: "Its place, with up to four targets: `left`, `right`, `top` or `bottom`"

decoder:
  text: |
    `name` chooses [the decoder](decoders.md), and is `ica` if you leave it out. To drive a robot,
    choose `adaptive`.
  keys:
    window_s: The length of EEG behind each decision
    step_s: The time between decisions
    caution: 0 is quick and jumpy, and 1 is slow and sure.
    harmonics: Up to 12 multiples of each target's frequency. `0.5` is the sub-harmonic.
    band_hz: The band that is kept. It widens to hold every target.
    bands: The number of bands in the filter bank
    model: The file that `bcid train` writes. By default it is in the subject's state folder.
    classifier: "`mlp`, `svm` or `naive-bayes`"
    average_order: The length of the moving average, in samples at 256 Hz

source:
  text: |
    `driver` chooses [where the EEG comes from](amplifiers.md).
  drivers:
    brainflow:
      board: A name, such as `cyton`, `cyton_daisy` or `muse_2`, or BrainFlow's id
      serial_port: The dongle's port, for a board that has one
      labels: Where the electrodes really are, in the board's order
      commands: A list for BrainFlow's `config_board`. If one sets the rate, bcid follows it.
      master_board: The board whose data a playback or streaming board carries
      mac_address: &passed Passed on to BrainFlow
      ip_address: *passed
      ip_port: *passed
      ip_protocol: *passed
      serial_number: *passed
      other_info: *passed
      timeout: *passed
      file: *passed
    file:
      path: The recording to play
      rate_hz: Its sampling rate, if it does not give one
    lsl:
      name: The stream's name
      type: The stream's type. It is `EEG` unless you give a name or an id.
      source_id: The stream's id
      labels: Where the electrodes are, in the stream's order. Write `""` to keep a channel's own label.
      scope: &scope "`machine` keeps all of bcid's LSL traffic on this computer."
    simulated:
      seed: Each is another person.
      response: Scales their response to the flicker
      alpha: Scales their alpha rhythm
      rate_hz: The sampling rate
      gaze_s: How long they look at each light in turn
      steers: Let them drive the virtual robot's course instead

frame:
  text: |
    `driver` chooses [what flickers](frames.md), or is `none`. Every driver takes these keys:
  shared:
    listen_s: How long `adaptive` [listens in the dark](safety.md#listening-in-the-dark) before the first flicker. 0 turns the wait off.
    challenges: Whether a light may be [changed for a moment](safety.md#challenges), to check that a command is a gaze. With `false`, nothing checks that while driving.
  drivers:
    arduino:
      port: The board's serial port, if it is not the only Uno. The names in /dev/serial/by-id never change.
      brightness_percent: &duty The white LEDs' duty, on a 10 kHz carrier
      trim_clock: &trim Correct the frequencies for the error of the board's clock
    screen:
      brightness_percent: Scales the targets' light
    simulated:
      brightness_percent: *duty
      trim_clock: *trim

robot:
  text: |
    `driver` chooses [the robot](robots.md), or is `none`. Each of bcid's own drivers takes these keys:
  shared:
    left_motor: The left wheel's port, from A to D
    right_motor: The right wheel's port
    speed_percent: The speed for `forward` and `back`
    turn_speed_percent: The speed for `left` and `right`, which turn on the spot
    reverse_left: For a left motor that is mounted the other way round
    reverse_right: The same for the right
    allow_non_live_source: Let a file, a simulation, or BrainFlow's synthetic or playback board move a real robot
  drivers:
    ev3:
      address: &address "[Where the brick is](robots.md)"
    ev3dev:
      address: *address
      secret: The [agent's](robots.md#the-ev3dev-agent) secret, if it has one
    simulated:
      course: Give it walls and a goal. By default it has them only when the frame is a screen.

markers:
  text: |
    This sends each decision out as [an LSL marker](api.md#lsl-markers).
  drivers:
    lsl:
      name: The stream's name
      scope: *scope

test:
  text: |
    This sets the cued test, `bcid run CONFIG --mode test`. Each cue is scored by the best target of
    the decision at its end. A cue that a fault or a pause spoils is shown again.
  keys:
    cues: How many there are. The targets share them equally.
    cue_s: The length of each, rounded up to whole steps. Keep it at least as long as the window.
    seed: Sets their order

scan:
  text: |
    This sets [the frequency scan](scan.md).
  keys:
    low_hz: The lowest frequency
    high_hz: The highest. On a screen the default is 29.5.
    step_hz: The step between frequencies
    avoid_hz: A band that is never shown, such as `[15, 25]`. Its edges are left out too.
    wait_s: The time from the opening sound to the first flicker
    on_s: The length of each flicker
    off_s: The break after it
    detect_s: How much of a flicker `--rule highest` reads
    led: The target whose light flickers. By default it is the first.
    quick: The same as `--quick`

recording:
  text: |
    Each run is [recorded](stored.md#recordings).
  keys:
    enabled: "`recording: false` is short for turning it off."
    folder: Where to record. By default it is in the subject's state folder.
    file_mb: A new file starts at this size.
    keep_free_mb: Recording stops when less than this is free.

dashboard:
  text: |
    A change to [the dashboard's](dashboard.md) settings takes effect at the next start.
  keys:
    enabled: "`dashboard: false` is short for turning it off."
    host: The address to listen on. If that fails, bcid warns and uses 127.0.0.1.
    port: If it is in use, bcid warns and takes a free one. 0 takes any.
