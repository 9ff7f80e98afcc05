/* Vector exp and log, to a few units in the last place, on the ranges a mixture needs. */

#define LN2 0.6931471805599453
/* LN2_HEAD has trailing zero bits, so its product with an exponent is exact. */
#define LN2_HEAD 0x1.62e42fee00000p-1
#define LN2_TAIL 0x1.a39ef35793c76p-33

/* exp(x) for x <= 0, and exactly 0 for x <= cutoff or NaN; cutoff is at least -708. */
INLINE vec exp_of_negative(vec x, double cutoff)
{
    bits alive = MASK(x > cutoff);
    x = keep(alive, x);
    vec shifted = x * (1 / LN2) + ROUNDER, exponent = shifted - ROUNDER;
    vec r = (x - exponent * LN2_HEAD) - exponent * LN2_TAIL, square = r * r;
    /* The Taylor series, in even and odd halves to shorten the chain of dependent steps. */
    vec even = splat(1.0 / 479001600), odd = splat(1.0 / 6227020800);
    even = even * square + 1.0 / 3628800, odd = odd * square + 1.0 / 39916800;
    even = even * square + 1.0 / 40320, odd = odd * square + 1.0 / 362880;
    even = even * square + 1.0 / 720, odd = odd * square + 1.0 / 5040;
    even = even * square + 1.0 / 24, odd = odd * square + 1.0 / 120;
    even = even * square + 1.0 / 2, odd = odd * square + 1.0 / 6;
    even = even * square + 1.0, odd = odd * square + 1.0;
    return keep(alive, from_bits(to_bits(even + odd * r) + (to_bits(shifted) << 52)));
}

/* The same to five digits, and exactly 0 below -200. */
INLINE vec rough_exp_of_negative(vec x)
{
    bits alive = MASK(x > -200.0);
    vec shifted = x * (1 / LN2) + ROUNDER, r = x - (shifted - ROUNDER) * LN2, square = r * r;
    vec even = (square * (1.0 / 24) + 0.5) * square + 1.0;
    vec odd = (square * (1.0 / 120) + 1.0 / 6) * square + 1.0;
    return keep(alive, from_bits(to_bits(even + odd * r) + (to_bits(shifted) << 52)));
}

/* log(x) for finite x >= 1, from the series of atanh on a mantissa in [sqrt 1/2, sqrt 2). */
INLINE vec log_of_large(vec x)
{
    bits exponent = (to_bits(x) - to_bits(splat(0.7071067811865476))) >> 52;
    vec mantissa = from_bits(to_bits(x) - (exponent << 52));
    vec s = (mantissa - 1.0) / (mantissa + 1.0), square = s * s, series = splat(2.0 / 19);
    UNROLL for (int odd = 17; odd > 0; odd -= 2)
        series = series * square + 2.0 / odd;
    return (from_bits(exponent + to_bits(splat(ROUNDER))) - ROUNDER) * LN2 + s * series;
}

/* log(x) for a normal x > 0. */
INLINE vec log_of_positive(vec x)
{
    /* The exponent, biased by 1024, that leaves a mantissa in [sqrt 1/2, sqrt 2). */
    const uint64_t bias = (uint64_t)1024 << 52;
    bits exponent = (to_bits(x) + bias - to_bits(splat(0.7071067811865476))) >> 52;
    vec power = from_bits(exponent + to_bits(splat(ROUNDER))) - (ROUNDER + 1024);
    return power * LN2 + log_of_large(from_bits(to_bits(x) + bias - (exponent << 52)));
}
