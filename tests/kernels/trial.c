#include "trial.h"

#include "check.h"

static void exercise(const dmm_trial_loops *loops)
{
    static double z[DMM_TRIAL_SIZE];
    static dmm_trial trial;
    for (int n = 1; n <= DMM_TRIAL_SIZE; n++) {
        trial.k = 1 + n % DMM_MAX_K, trial.curvature = n % 3 ? -2 : 0;
        fill(z, DMM_TRIAL_SIZE, -3, 3), fill(trial.mean, trial.k, -3, 3);
        fill(trial.base, trial.k, -4, 0), fill(trial.slope, trial.k, -1, 1);
        note("expect", loops->expect(&trial, z, n));
        note_all("mass", trial.mass, trial.k);
        note_all("shift", trial.shift, trial.k);
        note_all("scatter", trial.scatter, trial.k);
    }
}

CHECK(dmm_trial_loops, exercise)
