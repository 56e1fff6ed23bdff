id: sparsebeam_array_channel
label: Array Channel
category: '[Sparse Beam]/Simulation'
flags: [python]

parameters:
- {id: array, label: Array, dtype: raw, default: sparsebeam_array_0}
- {id: az_deg, label: Azimuths (deg), dtype: real_vector, default: '0, 30'}
- id: el_deg
  label: Elevations (deg)
  dtype: real_vector
  default: 0
  hide: ${ 'none' if any(el_deg or ()) else 'part' }
- {id: level_db, label: Levels (dB), dtype: real_vector, default: 0}
- {id: noise_power, label: Noise Power, dtype: real, default: 1.0}
- {id: room_db, label: Room Echoes (dB), dtype: raw, default: None}
- {id: echoes, label: Echoes, dtype: raw, default: '[]', hide: "${ 'none' if echoes else 'part' }"}
- {id: seed, label: Seed, dtype: int, default: 0, hide: part}
- id: wideband
  label: Wideband
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if wideband else 'part' }
- {id: samp_rate, label: Sample Rate, dtype: raw, default: None, hide: "${ 'none' if wideband or any(doppler_hz or ()) else 'part' }"}

- {id: impulse_responses, label: Impulse Responses, category: Fading, dtype: raw, default: '[]', hide: part}
- id: delay_spread
  label: Delay Spread (samples)
  <<: &fading {category: Fading, dtype: real_vector, default: 0}
  hide: ${ 'none' if any(delay_spread or ()) else 'part' }
- {<<: *fading, id: doppler_hz, label: Doppler (Hz), hide: "${ 'none' if any(doppler_hz or ()) else 'part' }"}
- {<<: *fading, id: k_factor, label: Rician K, hide: "${ 'none' if any(k_factor or ()) else 'part' }"}

- id: burst_length
  label: Burst Length (samples)
  <<: &bursts {category: Bursts, dtype: real_vector, hide: "${ 'none' if any(burst_length or ()) else 'part' }"}
  default: 0
- {<<: *bursts, id: duty_cycle, label: Duty Cycle, default: 0.1}

- {<<: &error {category: Errors, dtype: real, default: 0.0, hide: part}, id: gain_error_db, label: Gain (dB rms)}
- {<<: *error, id: phase_error_deg, label: Phase (deg rms)}
- {<<: *error, id: position_error_wavelengths, label: Position (wavelengths rms)}

inputs:
- {dtype: complex, multiplicity: '${ len(az_deg or [0]) }'}
- {domain: message, id: cmd, optional: true}

outputs:
# A block's own imports have not run yet when it is first drawn.
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, array) }

asserts:
- ${ sb.check_form(sb.array_channel, locals()) }

# A list may be typed without brackets, so the templates put each one in parentheses.
templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.array_channel(
        ${array}, (${az_deg}), (${el_deg}), level_db=(${level_db}), noise_power=${noise_power},
        gain_error_db=${gain_error_db}, phase_error_deg=${phase_error_deg},
        position_error_wavelengths=${position_error_wavelengths}, seed=${seed},
        wideband=${wideband}, samp_rate=${samp_rate}, echoes=(${echoes}), room_db=${room_db},
        impulse_responses=(${impulse_responses}), delay_spread=(${delay_spread}),
        doppler_hz=(${doppler_hz}), k_factor=(${k_factor}),
        burst_length=(${burst_length}), duty_cycle=(${duty_cycle}))
  callbacks:
  - 'sb.adjust(self.${id}.set_array, lambda: ${array})'
  - 'sb.adjust(self.${id}.set_az_deg, lambda: (${az_deg}))'
  - 'sb.adjust(self.${id}.set_el_deg, lambda: (${el_deg}))'
  - 'sb.adjust(self.${id}.set_level_db, lambda: (${level_db}))'
  - 'sb.adjust(self.${id}.set_noise_power, lambda: ${noise_power})'
  - 'sb.adjust(self.${id}.set_room_db, lambda: ${room_db})'
  - 'sb.adjust(self.${id}.set_echoes, lambda: (${echoes}))'
  - 'sb.adjust(self.${id}.set_gain_error_db, lambda: ${gain_error_db})'
  - 'sb.adjust(self.${id}.set_phase_error_deg, lambda: ${phase_error_deg})'
  - 'sb.adjust(self.${id}.set_impulse_responses, lambda: (${impulse_responses}))'
  - 'sb.adjust(self.${id}.set_delay_spread, lambda: (${delay_spread}))'
  - 'sb.adjust(self.${id}.set_doppler_hz, lambda: (${doppler_hz}))'
  - 'sb.adjust(self.${id}.set_k_factor, lambda: (${k_factor}))'
  - 'sb.adjust(self.${id}.set_burst_length, lambda: (${burst_length}))'
  - 'sb.adjust(self.${id}.set_duty_cycle, lambda: (${duty_cycle}))'

documentation: |-
  Simulates an array. Each input arrives as a plane wave from its own direction, and each output is what one antenna receives, with noise.

  Array: the ID of an Array block.
  Azimuths: one for each input.
  Elevations, Levels: one value, or one for each input. For an input of power 1 and a noise power of 1, the level is the signal-to-noise ratio at one antenna.
  Noise Power: at each output.
  Room Echoes: gives each input three echoes from random directions, together this many dB from its level. -10 is a mild room, and None has no echoes.
  Echoes: your own, as a list of (azimuth, level in dB, phase in degrees, delay in samples, input, elevation). [(40, -6)] is one echo of input 0. Any delay makes the output about 800 samples late.
  Seed: decides the noise, the room, the fading, the bursts and the errors, so that every run is the same.
  Wideband: delays each signal across the array, as well as turning its phase. The output is then about 900 samples late.
  Sample Rate: in Hz, for Wideband and Doppler.

  Fading tab. Each number is one value, or one for each input.
  Impulse Responses: a list with an entry for each input: a row of taps for each antenna, which replace its plane wave, or None.
  Delay Spread: draws Rayleigh taps for each antenna, with an exponential profile of this rms width.
  Doppler: the greatest Doppler shift. Each tap on each antenna fades independently at this rate.
  Rician K: the plane wave's power over the scattered power, as a ratio, for an input with a Delay Spread or Doppler. 0 is Rayleigh fading. The mean level stays the same.

  Bursts tab. Each is one value, or one for each input.
  Burst Length: an input is on for this long at a time, at its level, with random gaps. 0 is always on.
  Duty Cycle: the mean share of the time that it is on.

  Errors tab
  Gain, Phase, Position: random flaws in each receiver and antenna position, which the other blocks do not know of.

  cmd: a dict or pair of settings to change, such as (level_db . 20).

file_format: 1
