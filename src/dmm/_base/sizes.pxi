# The sizes of fixed arrays, shared with the C loops.

K_LIMIT = MAX_K
ORDER_LIMIT = MAX_ORDER
