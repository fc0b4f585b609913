/* Every waveform: its word for radio.waveform, and the operations that its file defines. Add a new
 * one at the end, because recordings store a waveform as its position in this list. This file is
 * included wherever the list is needed, with ENT_WAVEFORM defined for that use. */
ENT_WAVEFORM("envelope", ent_envelope_waveform)
ENT_WAVEFORM("carrier", ent_carrier_waveform)
ENT_WAVEFORM("pulse", ent_pulse_waveform)
ENT_WAVEFORM("shared", ent_shared_waveform)
