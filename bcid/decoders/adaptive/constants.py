"""The model's tuned constants. docs/reference/adaptive.md has the equations that they enter.

To try another value, subclass `AdaptiveDecoder` with a changed copy as its `constants`.
"""

from dataclasses import dataclass

BLOCK_S = 0.25
HARMONICS = 4  # of each target. Each is called a line.
REFRESH_BLOCKS = 8  # between the costly updates


@dataclass(frozen=True)
class Constants:
    # The background EEG
    ar_lags: int = 6  # of the autoregression
    ar_span_s: float = 0.055  # over which they are spread
    ar_memory_s: float = 25.0
    burst_s: float = 0.25  # over which a sample's weight falls with the power around it
    least_power: float = 0.7  # of the usual, so that a lull earns only so much weight

    # The noise at each line
    noise_memory_blocks: float = 240
    noise_prior: float = 6.0  # measurements a channel that the guess of white noise is worth
    gaze_in_noise: float = 0.4  # the weight of a measurement that a gaze nearby may have spoilt
    tail: float = 11.0  # the noise is Student's t, with twice these degrees of freedom
    least_weight: float = 0.25  # of a loud block, so that a huge response still counts
    level_prior: float = 32.0  # measurements that the guess of the noise's level is worth
    least_noise: float = 0.9  # lines can seem quieter than white only because a response is loud
    alpha_discount: float = 0.7  # a line at 10 Hz counts 1 / (1 + this)
    alpha_width_hz: float = 2.5

    # The response
    typical_power: float = 0.25  # of a first harmonic in one block of one channel, over the noise
    harmonic_decay: tuple[float, ...] = (1, 0.64, 0.28, 0.08)
    weakest_power: float = 0.009  # in any direction
    prior_blocks: float = 45  # of gaze that the typical response is worth
    response_memory_blocks: float = 200  # of gaze at that target
    kept_blocks: float = 24.0  # of gaze that an earlier run is worth, as the cap has moved since
    sharing_prior: float = 5.0  # the power that other lines must show to lend half of a pattern
    sharing_width: float = 0.5  # lines share a scalp pattern over this much of log frequency
    unshared: float = 0.3  # of a guessed pattern stays even, so that a new one can be found
    span_blocks: int = 20  # over which a response keeps its amplitude and phase
    phase_memory_blocks: float = 40  # of gaze, for a response's phase and for how sure that is
    least_locking: float = 0.02  # the belief in the phase stays this far from 0 and from 1

    # The gaze: chances in one block
    renew: float = 0.008  # the response takes a new amplitude and phase
    switch: float = 0.015  # the gaze moves straight to another target
    look_away: float = 0.06  # it leaves the targets, for a pause
    end_pause: float = 0.14
    settle: float = 0.002  # a pause becomes a rest
    end_rest: float = 1e-6
    warm_up_blocks: float = 2.5  # for each channel, after which evidence counts for half

    # The command, in log odds of a gaze
    start: float = -0.6  # at the default caution
    caution_range: float = 6.0
    hold: float = -1.1

    # Challenges
    pass_margin: float = 2.0  # the log-likelihood ratio for a signal that follows
    fail_margin: float = 6.0  # and for one that stays, which mutes its target
    challenge_every_s: float = 6.0  # of one command
    steering_s: float = 45.0  # for so long after a pass, a command may start without one,
    sure: float = 0.8  # if it has these log odds

    # The lights' true frequencies, where their phase is not known
    clock_error: float = 0.012  # the largest, as a share
    usual_clock_error: float = 0.003
    tuning_kept: float = 0.99  # of the evidence, at each search
    tuning_gaze_chance: float = 0.1

    # Spurs. Chances and factors are for one update, every 2 s.
    spur_powers: tuple[float, ...] = (0.16, 0.6, 3.0)  # weak, plain and strong, as `typical_power`
    spur_evidence_cap: float = 4.0  # so that one loud burst makes no spur
    spur_reach_hz: float = 0.4  # a spur this near a line passes for a response
    spur_prominence: float = 50.0  # in power. So strong a line is hidden by the whitening.
    spur_wanders: float = 0.5
    spur_wander_hz: float = 0.15
    spur_begins: float = 1e-6
    spur_ends: float = 0.003
    spur_suspicion: float = 0.05  # the chance of one, as the dark or a challenge begins
    spur_confirmed: float = 0.025  # the chance that the dark must leave it with
    spur_regained: float = 0.9  # of the log odds that it has lately lost, if its line returns
    spur_growth: float = 1 / 0.9  # of the odds under flicker, if no gaze or challenge can tell
    spur_cost: float = 20.0  # how much worse it is to obey a spur than to ignore a line
    longest_gaze_s: float = 180.0  # with no challenge passed, a longer one is a spur

    # A comb: a tick each second leaves a weak line at every whole hertz
    comb_kept: float = 0.97
    comb_doubt: float = 0.8  # about two standard errors of one line's contrast
    comb_power: float = 2.0  # of one line, for each unit of contrast


DEFAULT = Constants()
