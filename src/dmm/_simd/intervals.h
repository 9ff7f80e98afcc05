/* The E step of a Gaussian mixture on cells that are intervals, for mixture.c.
 *
 * With a and b the ends of a cell in standard units, a component has the mass
 * phi(a) M(a) - phi(b) M(b) there, where M is the Mills ratio, and the moments of the truncated
 * normal follow from phi at the ends (Johnson, Kotz and Balakrishnan 1994, section 13.10.1). All of
 * them are found relative to the highest phi in the cell, so that none underflows. */

#include "normal_tail.h"

/* Distances are cut to this many widths, so that their fourth powers stay finite. */
#define FARTHEST_WIDTHS 1e70
/* Across a cell where the log density changes by less than this, the difference of two tails would
 * cancel, and a series about the middle is good to eleven digits. */
#define NARROW_CHANGE 0.01
/* The density at an end is 0 this many nats below the highest in the cell. */
#define END_CUTOFF (-60.0)

/* A cell in the standard units of one component, mirrored so that `far` is the farther end. */
typedef struct {
    vec near, far, width, sign;
    bits narrow;
} standard_cell;

INLINE standard_cell standardise(const dmm_terms *terms, int j, vec low, vec high)
{
    const vec most = splat(FARTHEST_WIDTHS);
    vec a = lesser(greater((low - terms->centre[j]) * terms->precision[j], -most), most);
    vec b = lesser(greater((high - terms->centre[j]) * terms->precision[j], -most), most);
    standard_cell cell = {greater(a, -b), greater(b, -a), (high - low) * terms->precision[j]};
    cell.sign = choose(MASK(a < -b), splat(-1.0), splat(1.0));
    cell.narrow = MASK(cell.width * greater(cell.far, splat(1.0)) < NARROW_CHANGE);
    return cell;
}

/* Moments 0 to 4 of u over the cell, in a unit where the highest density is `height`. */
INLINE void wide_moments(standard_cell cell, vec height, vec *m)
{
    const vec a = cell.near, b = cell.far;
    const bits holds_mean = MASK(a < 0.0);
    vec at_a = height * exp_of_negative(keep(holds_mean, -0.5 * a * a), END_CUTOFF);
    vec at_b = at_a * exp_of_negative(-0.5 * cell.width * (a + b), END_CUTOFF);
    vec beyond_a = at_a * mills_ratio(greater(a, -a));
    m[0] = choose(holds_mean, 2.5066282746310002 * height - beyond_a, beyond_a);
    m[0] -= at_b * mills_ratio(b);
    m[1] = at_a - at_b;
    UNROLL for (int power = 2; power < 5; power++) {
        at_a *= a, at_b *= b;
        m[power] = (power - 1.0) * m[power - 2] + (at_a - at_b);
    }
}

/* Replaces them where the cell is narrow. There `height` is the density times the width. */
INLINE void narrow_moments(standard_cell cell, vec height, vec *m)
{
    vec v = keep(cell.narrow, cell.width * cell.width * (1.0 / 12));
    vec middle = 0.5 * (cell.near + cell.far), u = middle * (1.0 - v), square = u * u;
    vec mass = height * (1.0 + 0.5 * v * (middle * middle - 1.0));
    m[0] = choose(cell.narrow, mass, m[0]);
    m[1] = choose(cell.narrow, mass * u, m[1]);
    m[2] = choose(cell.narrow, mass * (square + v), m[2]);
    m[3] = choose(cell.narrow, mass * u * (square + 3.0 * v), m[3]);
    m[4] = choose(cell.narrow, mass * square * (square + 6.0 * v), m[4]);
}

/* Sets the moments of each component, times its weight, and any background's mass after them.
 * Returns the log of their unit. */
INLINE vec enclose(const dmm_terms *terms, vec low, vec high, vec (*moments)[5])
{
    const int k = terms->k;
    const bits is_point = MASK(low == high);
    const vec log_width = log_of_positive(choose(is_point, splat(1.0), high - low));
    standard_cell cells[DMM_MAX_K];
    vec peak = splat(-INFINITY);
    if (terms->has_background) {
        vec overlap = lesser(high, splat(terms->background_high))
                      - greater(low, splat(terms->background_low));
        overlap = choose(is_point, splat(1.0), overlap);
        peak = choose(MASK(overlap > 0.0), terms->background + log_of_positive(overlap), peak);
        moments[k][0] = peak;
    }
    for (int j = 0; j < k; j++) {
        const standard_cell cell = cells[j] = standardise(terms, j, low, high);
        vec u = choose(cell.narrow, 0.5 * (cell.near + cell.far), greater(cell.near, splat(0.0)));
        moments[j][0] = terms->base[j] - 0.5 * u * u
                        + choose(cell.narrow, log_width, splat(terms->log_sigma[j]));
        peak = greater(peak, moments[j][0]);
    }
    if (terms->has_background)
        moments[k][0] = exp_of_negative(moments[k][0] - peak, SHARE_CUTOFF);
    for (int j = 0; j < k; j++) {
        vec m[5] = {0}, below = moments[j][0] - peak;
        /* With many components, most have no share in any of these cells. */
        if (k < LEAST_LISTED || any(MASK(below > SHARE_CUTOFF))) {
            const vec height = exp_of_negative(below, SHARE_CUTOFF);
            if (any(~cells[j].narrow))
                wide_moments(cells[j], height, m);
            if (any(cells[j].narrow))
                narrow_moments(cells[j], height, m);
        }
        m[1] *= cells[j].sign, m[3] *= cells[j].sign;
        memcpy(moments[j], m, sizeof m);
    }
    return peak;
}

/* Adds one vector of cells to the sums, and makes their scores way q of the tile. */
INLINE void add_intervals(const dmm_terms *terms, vec low, vec high, vec count, int sigmas, int q,
                          accumulators *room)
{
    const int k = terms->k;
    vec(*moments)[5] = room->moments;
    vec peak = enclose(terms, low, high, moments), sum = splat(0.0), shared = splat(0.0);
    for (int j = 0; j < k + terms->has_background; j++)
        sum += moments[j][0];
    sum = greater(sum, splat(1e-200));
    room->log_likelihood += count * (peak + log_of_positive(sum));
    sum = 1.0 / sum;
    for (int j = 0; j < k; j++) {
        vec m[5];
        UNROLL for (int power = 0; power < 5; power++) {
            m[power] = moments[j][power] * sum;
            room->powers[j][power] += count * m[power];
        }
        room->score[j][q] = m[0], room->score[k + j][q] = m[1];
        shared += room->score[2 * k + j][q] = m[2] - m[0];
    }
    if (sigmas == 1)
        room->score[2 * k][q] = shared;
    if (terms->has_background) {
        room->score[2 * k + sigmas][q] = moments[k][0] * sum;
        room->background_count += count * moments[k][0] * sum;
    }
}

static void interval_statistics(const dmm_terms *terms, const double *low, const double *high,
                                const double *counts, int64_t n, int sigmas, int with_outer,
                                dmm_statistics *out)
{
    const int size = 2 * terms->k + sigmas + terms->has_background;
    accumulators *room = cleared_room(terms->k, size * with_outer, out);
    /* Ways past the last cell are not filled. */
    memset(room->score, 0, sizeof *room->score * size * (n < STRIDE));
    for (int64_t i = 0; i < n; i += STRIDE) {
        vec count[WAYS];
        EACH_WAY count[q] = load(counts + i + q * LANES);
        for (int64_t q = 0, at = i; q < WAYS && at < n; q++, at += LANES)
            add_intervals(terms, load(low + at), load(high + at), count[q], sigmas, q, room);
        if (with_outer)
            add_outer(terms->k, sigmas, size, count, room->score, room->outer);
    }
    write_totals(terms->k, size * with_outer, room, out);
}
