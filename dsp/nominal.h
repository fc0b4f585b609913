/* The levels and the band that a node expects of its radio. */
#ifndef ENT_DSP_NOMINAL_H
#define ENT_DSP_NOMINAL_H

/* The part of the sample rate, each side of the LO, that a radio passes flat. */
#define ENT_RADIO_PASSBAND 0.35
/* The rms level, with full scale at 1, that a receiver is meant to work at. Two equal tones then
 * peak 12 dB under full scale. */
#define ENT_RADIO_WORKING_RMS 0.17677669529663687
#define ENT_RADIO_DEFAULT_GAIN_DB 40.0
#define ENT_RADIO_DEFAULT_TX_GAIN_DB (-30.0)
/* The power gain of a link of weight 1 at those gains. A radio's echo, which is its own signal in
 * its own receiver, is at the working level if it is 30 dB stronger than such a link. */
#define ENT_RADIO_NOMINAL_LINK_GAIN 1.25e-4

#endif
