/* Classical RK4 on explicit vectors: the limit that the generated kernels are measured against.
 * Compile with -DMODEL_name, -DLANES=doubles in a register and -DUNROLL=registers in flight. */

#include <math.h>
#include <string.h>

typedef double vec __attribute__((vector_size(8 * LANES)));
#define EACH(i, count) _Pragma("GCC unroll 32") for (int i = 0; i < (count); i++)
#define INLINE static inline __attribute__((always_inline))

/* Vector functions come from glibc's libmvec, or else lane by lane. */
#if defined(LIBMVEC) && LANES == 8
#define VECTOR(name) _ZGVeN8##name
#elif defined(LIBMVEC) && LANES == 4
#define VECTOR(name) _ZGVdN4##name
#endif
#ifdef VECTOR
#define UNARY(f) __attribute__((const)) vec VECTOR(v_##f)(vec); INLINE vec v##f(vec x) { return VECTOR(v_##f)(x); }
__attribute__((const)) vec VECTOR(vv_pow)(vec, vec);
#define vpow VECTOR(vv_pow)
#else
#define UNARY(f) INLINE vec v##f(vec x) { EACH(l, LANES) x[l] = f(x[l]); return x; }
INLINE vec vpow(vec x, vec y) { EACH(l, LANES) x[l] = pow(x[l], y[l]); return x; }
#endif
UNARY(sin) UNARY(cosh) UNARY(tanh)

/* Each model gives N and the rates d at time t, state s and swept parameter p. The other parameters are constants. */
#define RATES INLINE void rates(double t, const vec *s, vec p, vec *d)

#if defined(MODEL_antipredator)
#define N 2
RATES {
    vec x = s[0], y = s[1], eaten = x * x * y / (1 + 1.25 * x * x);
    d[0] = x * (0.05 - x * (0.05 / p)) - 0.75 * eaten;
    d[1] = 0.8 * 0.75 * eaten - y * (0.01 * x + 0.24);
}
#elif defined(MODEL_fear_chain)
#define N 3
RATES {
    vec x = s[0], y = s[1], z = s[2], first = 5 * x * y / (1 + 3 * x), second = 0.1 * y * z / (1 + 2 * y);
    d[0] = x * (1 - x) / (1 + p * y) - first;
    d[1] = first / (1 + z) - second - 0.4 * y;
    d[2] = second - 0.01 * z;
}
#elif defined(MODEL_leslie_gower)
#define N 3
RATES {
    vec u = s[0], v = s[1], y = s[2];
    d[0] = u * ((0.95 - 0.0095 * u) / (1 + 0.3 * y) - p * v - 0.002 * y / ((1 + 0.008 * u) * (1 + 0.2 * y)));
    d[1] = v * (p * u - 0.04 * y / ((1 + 0.8 * v) * (1 + 0.005 * y)) - 0.38);
    d[2] = y * (0.85 - 0.38 - 0.85 / 0.55 * y / (u + v));
}
#elif defined(MODEL_lorenz)
#define N 3
RATES {
    d[0] = 10 * (s[1] - s[0]);
    d[1] = s[0] * (p - s[2]) - s[1];
    d[2] = s[0] * s[1] - 8.0 / 3 * s[2];
}
#elif defined(MODEL_morris_lecar)
#define N 2
RATES {
    vec v = s[0], w = s[1], u = (v - 2) / 30, open = 1 + vtanh((v + 1.2) / 18);
    d[0] = (p - 2 * (v + 60) - 2.2 * open * (v - 120) - 8 * w * (v + 84)) / 20;
    d[1] = (0.02 + 0.02 * vtanh(u) - 0.04 * w) * vcosh(0.5 * u);
}
#elif defined(MODEL_pendulum)
#define N 2
RATES {
    d[0] = s[1];
    d[1] = p * cos(2.0 / 3 * t) - 0.5 * s[1] - vsin(s[0]);
}
#elif defined(MODEL_repressilator)
#define N 6
RATES {
    EACH(i, 3) {
        d[i] = 50 / (1 + vpow(s[3 + (i + 2) % 3], p)) + 0.05 - s[i];
        d[3 + i] = s[i] - s[3 + i];
    }
}
#elif defined(MODEL_ring12)
#define N 12
RATES {
    EACH(i, N) {
        vec crowding = s[i] + p * s[(i + 1) % N] + 0.2 * s[(i + N - 1) % N] + 0.1 * s[(i + 2) % N];
        d[i] = s[i] * (1 - crowding - 0.05 / (0.5 + s[i])) + 0.001;
    }
}
#endif

/* `ends` is (count, N), and `count` is a multiple of LANES * UNROLL. */
void rk4(long count, const double *values, const double *start, double h, long steps, double *ends) {
    const double reach[4] = {0, h / 2, h / 2, h}, weight[4] = {h / 6, h / 3, h / 3, h / 6};
    for (long first = 0; first < count; first += LANES * UNROLL) {
        vec p[UNROLL], x[UNROLL][N];
        memcpy(p, values + first, sizeof p);
        EACH(u, UNROLL) EACH(i, N) x[u][i] = (vec){0} + start[i];
        for (long step = 0; step < steps; step++) {
            vec y[UNROLL][N], sum[UNROLL][N], k[N];
            EACH(u, UNROLL) EACH(i, N) y[u][i] = sum[u][i] = x[u][i];
            EACH(stage, 4) EACH(u, UNROLL) {
                rates(step * h + reach[stage], y[u], p[u], k);
                EACH(i, N) {
                    sum[u][i] += weight[stage] * k[i];
                    y[u][i] = x[u][i] + reach[(stage + 1) % 4] * k[i];
                }
            }
            EACH(u, UNROLL) EACH(i, N) x[u][i] = sum[u][i];
        }
        EACH(u, UNROLL) EACH(i, N) for (int l = 0; l < LANES; l++) ends[(first + u * LANES + l) * N + i] = x[u][i][l];
    }
}
