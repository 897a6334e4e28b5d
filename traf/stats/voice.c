#include "traf/stats/voice.h"

#include <math.h>
#include <stddef.h>

#define RTP_HEADER 12

/* Each packet has 20 ms of speech. Ie and Bpl are those of G.113, appendix I, for G.711 with loss
 * concealment and for G.729A. */
static const struct voice_codec g711 = {50, RTP_HEADER + 160, 0, 25.1};
static const struct voice_codec g729 = {50, RTP_HEADER + 20, 11, 19};

const struct voice_codec *voice_codec_of(enum codec codec)
{
    return codec == CODEC_G711 ? &g711 : codec == CODEC_G729 ? &g729 : NULL;
}

double voice_mos_of_impairment(double impairment)
{
    /* Below 0 the cubic would rise again. */
    double rating = fmax(93.2 - impairment, 0);
    double score = 1 + 0.035 * rating + 0.000007 * rating * (rating - 60) * (100 - rating);
    return fmin(fmax(score, 1), 4.5);
}

double voice_mos(const struct voice_codec *codec, double delay_ms, double loss_percent)
{
    double by_delay = 0.024 * delay_ms + 0.11 * fmax(0, delay_ms - 177.3);
    double by_loss = (95 - codec->impairment) * loss_percent / (loss_percent + codec->robustness);
    return voice_mos_of_impairment(by_delay + codec->impairment + by_loss);
}
