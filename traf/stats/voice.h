/* Voice codecs, and the quality of a call by the E-model of ITU-T G.107. */
#ifndef TRAF_STATS_VOICE_H
#define TRAF_STATS_VOICE_H

#include <stdint.h>

#define MOS_SCALE 100 /* of a score as managers read it */

enum codec {
    CODEC_NONE = 1,
    CODEC_G711,
    CODEC_G729,
};

struct voice_codec {
    uint32_t rate;     /* packets a second */
    uint32_t size;     /* octets of speech and RTP header */
    double impairment; /* Ie */
    double robustness; /* Bpl */
};

/* NULL for CODEC_NONE. */
const struct voice_codec *voice_codec_of(enum codec codec);

/* The mean opinion score, from 1 to 4.5. The delay is one-way. */
double voice_mos(const struct voice_codec *codec, double delay_ms, double loss_percent);

/* The same, from the sum of the impairments by delay, codec and loss. */
double voice_mos_of_impairment(double impairment);

#endif
