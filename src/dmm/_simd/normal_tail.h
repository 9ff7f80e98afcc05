/* The normal tail without its exponential, so that it keeps its digits however far out. */
#ifndef DMM_NORMAL_TAIL_H
#define DMM_NORMAL_TAIL_H

#include "vector.h"

/* The Mills ratio Q(z) / phi(z) = sqrt(pi / 2) erfcx(z / sqrt 2) for z >= 0, to a relative 1e-15.
 * It is 0 at infinity, and NaN at NaN.
 *
 * A ratio of monic polynomials of degrees 9 and 10, which tends to 1 / z as it should. They minimise
 * the squared relative error at z = 4 tan^2(pi (i + 1/2) / 240), i = 0..119, by Loeb's iteration:
 * solve the linear problem P - f Q = 0 with weights 1 / (f Q) from the last round, in 70 digits of
 * mpmath. All coefficients are positive, so nothing cancels. */
INLINE vec mills_ratio(vec z)
{
    static const double above[] = {
        25.397230953962914, 318.9752938724763, 2552.7903810605803, 14211.770464971045,
        56812.26486173169, 162942.50554752894, 324326.5994774067, 409980.8064576536,
        255414.05755289612,
    };
    static const double below[] = {
        25.397230953962225, 319.97529387281713, 2578.187611956748, 14528.745763757232,
        59314.26053200211, 176526.33374009366, 376287.0598101255, 547618.9449585427,
        489718.99487686076, 203790.93313347036,
    };
    /* Beyond `far` the ratio is 1 / z, and only the last step needs z itself. With every
     * coefficient scaled by `unit`, that step cannot overflow. */
    const double far = 0x1p60, unit = 0x1p-541;
    vec near = lesser(z, splat(far)), p = splat(unit), q = p;
    UNROLL for (int i = 0; i < 9; i++)
        p = p * near + unit * above[i], q = q * near + unit * below[i];
    return p / (q * z + unit * below[9]);
}

#endif
