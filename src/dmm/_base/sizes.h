/* The sizes of fixed arrays. */
#ifndef DMM_SIZES_H
#define DMM_SIZES_H

#define DMM_MAX_K 16
#define DMM_MAX_ORDER 64
/* The longest moment vector that a fit uses: m0 to m_2k. */
#define DMM_MAX_MOMENTS (2 * DMM_MAX_K + 1)
/* The projection holds more atoms than it returns while it searches. */
#define DMM_MAX_ATOMS (3 * DMM_MAX_K + 6)
/* The parameters of a likelihood, the last being the share of strays. */
#define DMM_MAX_SCORES (3 * DMM_MAX_K + 1)

#endif
