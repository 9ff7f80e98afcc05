/* The sizes of fixed arrays. */
#ifndef DMM_SIZES_H
#define DMM_SIZES_H

#define DMM_MAX_K 16
#define DMM_MAX_ORDER 64
/* The longest moment vector that a fit uses: m0 to m_2k. */
#define DMM_MAX_MOMENTS (2 * DMM_MAX_K + 1)
/* The projection holds more atoms than it returns while it searches. */
#define DMM_MAX_ATOMS (3 * DMM_MAX_K + 6)
/* Of one component, besides its weight. */
#define DMM_MAX_PARAMETERS 3
#define DMM_HESSIAN_ENTRIES (DMM_MAX_PARAMETERS * (DMM_MAX_PARAMETERS + 1) / 2)
/* The parameters of a likelihood, the last being the share of outliers. */
#define DMM_MAX_SCORES ((1 + DMM_MAX_PARAMETERS) * DMM_MAX_K + 1)

#endif
