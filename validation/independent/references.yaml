# The designs of some tests, with the independent solver's maximum power [W] and its estimated relative error.
# `python -m validation.independent.references [NAME ...]` computes the powers again.
# `edge_spacing` [m] is the finest step of the coarsest mesh; see `build_mesh`. `max_unknowns` limits the finest mesh.

# A 4 mm comb of six fingers, with one feature each.
spot-off-centre:
  p_mp: 3.137769e-02
  error: 5.0e-05
  design: &comb
    cell: {size: [4 mm, 4.2 mm]}
    junction: {photocurrent: 34.3 mA/cm2, diodes: [{j0: 5e-13 A/cm2}]}
    emitter: {sheet_resistance: 72 ohm/sq}
    base: {resistivity: 0.5 ohm cm, thickness: 280 um}
    metal: {resistivity: 3.6e-6 ohm cm, thickness: 4 um, contact_resistivity: 4e-5 ohm cm2}
    pattern: {type: comb, fingers: 6, finger_width: 30 um, busbar_width: 100 um}
    pads: {type: busbars}
    light: {suns: 10, profile: {type: gaussian, sigma: 0.8 mm, center: [0.5 mm, 0 mm]}}

wide-shadows-and-poor-contact:
  p_mp: 2.857892e-02
  error: 3.3e-06
  design:
    <<: *comb
    metal: {resistivity: 3.6e-6 ohm cm, thickness: 4 um, contact_resistivity: 1e-3 ohm cm2}
    pattern: {type: comb, fingers: 6, finger_width: 30 um, optical_finger_width: 60 um, busbar_width: 100 um}
    light: {suns: 10}

recombining-region:
  p_mp: 2.846788e-02
  error: 2.4e-05
  design:
    <<: *comb
    light: {suns: 10}
    defects:
      - {type: region, of: junction.diodes.0.j0, factor: 30, unit: mm, shapes: [{rectangle: [-0.2, -0.4, 1.2, 1]}]}

point-shunt:
  p_mp: 2.335822e-02
  error: 8.3e-05
  edge_spacing: 10.0e-6
  design:
    <<: *comb
    light: {suns: 10}
    defects: [{type: shunt, position: [0.1 mm, 1 mm], resistance: 20 ohm, size: 50 um}]

# A 2 mm comb with one busbar, and a feature that is far smaller than the first mesh's elements.
small-top-hat:
  p_mp: 1.805716e-04
  error: 9.6e-06
  edge_spacing: 8.0e-6
  design: &small-comb
    <<: *comb
    cell: {size: [2 mm, 2 mm]}
    pattern: {type: comb, fingers: 11, finger_width: 7 um, busbar_width: 100 um, busbars: 1}
    light: {suns: 0.5, profile: {type: top-hat, diameter: 50 um, center: [0.35 mm, 0.47 mm]}}

# The factors are those of De Soto's law from 25 C to 120 C.
hot-spot:
  p_mp: 6.453923e-04
  error: 5.6e-07
  edge_spacing: 40.0e-6
  design:
    <<: *small-comb
    pattern: &four-fingers {type: comb, fingers: 4, finger_width: 15 um, busbar_width: 100 um, busbars: 1}
    light: {suns: 1}
    defects:
      - {type: region, of: junction.diodes.0.j0, factor: 201641.2, unit: mm, shapes: [{rectangle: [0, 0.36, 0.08, 0.44]}]}
      - {type: region, of: junction.diodes.0.n, factor: 1.3186316, unit: mm, shapes: [{rectangle: [0, 0.36, 0.08, 0.44]}]}

crack:
  p_mp: 2.123919e-02
  error: 1.6e-05
  edge_spacing: 40.0e-6
  design:
    <<: *small-comb
    pattern: *four-fingers
    light: {suns: 30}
    defects: [{type: region, of: metal.resistivity, factor: 1000, unit: mm, shapes: [{rectangle: [-1, 0.5, 1, 0.51]}]}]

# Extreme designs, in which the error is hard to estimate.
a-narrow-band-collects:
  p_mp: 3.585159e-03
  error: 6.1e-05
  edge_spacing: 1.0e-6
  design:
    cell: {size: [6.534 mm, 6.534 mm], temperature: 173.6 degC}
    junction:
      photocurrent: 30 mA/cm2
      diodes: [{j0: 5.909e-11 A/cm2, n: 1.025}, {j0: 2.465e-26 A/cm2, n: 1.365}]
      band_gap: 1.121 eV
    emitter: {sheet_resistance: 18550 ohm/sq}
    base: {resistivity: 1.949e-5 ohm cm, thickness: 200 um}
    metal: {resistivity: 6.261e-7 ohm cm, thickness: 5 um, contact_resistivity: 1.047e-7 ohm cm2}
    pattern: {type: h, fingers: 3, finger_width: 31.5 um, busbar_width: 77.2 um, busbars: 1}
    pads: {type: busbars}
    light: {suns: 1468, one_sun: 300 mW/cm2}
    external: {series_resistance: 8.268 ohm}

the-emitter-competes-with-the-metal:
  p_mp: 1.156689e+00
  error: 8.7e-05
  edge_spacing: 50.0e-6
  max_unknowns: 450000
  design:
    cell: {size: [18.16 mm, 12.206 mm], temperature: -25.6 degC}
    junction:
      photocurrent: 30 mA/cm2
      diodes: [{j0: 3.731e-10 A/cm2, n: 1.924, j0_metal: 3.456e-15 A/cm2}, {j0: 3.2e-20 A/cm2, n: 1.303}]
      band_gap: 1.121 eV
    emitter: {sheet_resistance: 0.9592 ohm/sq}
    base: {resistivity: 0.04634 ohm cm, thickness: 200 um}
    metal: {resistivity: 3.608e-5 ohm cm, thickness: 5 um, contact_resistivity: 1.177e-7 ohm cm2}
    pattern: {type: concentric, frame: 320 um, fingers: 3, finger_width: 181 um, busbar_width: 320 um}
    pads: {type: shapes, unit: mm, shapes: [{rectangle: [-9.08, -6.103, -8.856, -5.879]}]}
    light: {suns: 492.2, one_sun: 300 mW/cm2, profile: {type: gaussian, sigma: 6.62 mm}}

the-emitter-feeds-a-small-pad:
  p_mp: 2.691421e-01
  error: 4.9e-07
  design:
    cell: {size: [13.11 mm, 11.233 mm], temperature: -6.2 degC}
    junction:
      photocurrent: 30 mA/cm2
      diodes:
        - {j0: 5.41e-15 A/cm2, n: 2.039, j0_metal: 1.401e-30 A/cm2}
        - {j0: 8.164e-13 A/cm2, n: 1.844}
        - {j0: 3.665e-14 A/cm2, n: 2.394}
      shunt: 3.56e6 ohm cm2
      band_gap: 1.121 eV
    emitter: {sheet_resistance: 0.001184 ohm/sq}
    base: {resistivity: 25.39 ohm cm, thickness: 200 um}
    metal: {resistivity: 6.974e-4 ohm cm, thickness: 5 um, contact_resistivity: 5.521e-5 ohm cm2}
    pattern: {type: fractal, frame: 310 um, widths: [38.3 um, 38 um]}
    pads: {type: edge-midpoints, length: 74.7 um}
    light: {suns: 7.176, one_sun: 300 mW/cm2}

a-comb-recombines-under-a-poor-contact:
  p_mp: 1.589864e-01
  error: 1.6e-05
  design:
    cell: {size: [7.505 mm, 5.723 mm], temperature: 18.6 degC}
    junction:
      photocurrent: 30 mA/cm2
      diodes: [{j0: 7.123e-20 A/cm2, n: 1.41, j0_metal: 4.718e-17 A/cm2}]
      band_gap: 1.121 eV
    emitter: {sheet_resistance: 8.047 ohm/sq}
    base: {resistivity: 0.03084 ohm cm, thickness: 200 um}
    metal: {resistivity: 1.206e-9 ohm cm, thickness: 5 um, contact_resistivity: 0.06032 ohm cm2}
    pattern: {type: comb, fingers: 2, finger_width: 51.8 um, busbar_width: 118 um, busbars: 1}
    pads: {type: busbars}
    light: {suns: 2743, one_sun: 300 mW/cm2}

a-fractal-recombines-under-a-poor-contact:
  p_mp: 3.926519e-02
  error: 1.4e-05
  edge_spacing: 100.0e-6
  design:
    cell: {size: [26.11 mm, 26.11 mm], temperature: 147.7 degC}
    junction:
      photocurrent: 30 mA/cm2
      diodes:
        - {j0: 9.001e-27 A/cm2, n: 1.577, j0_metal: 3.234e-13 A/cm2}
        - {j0: 1.289e-19 A/cm2, n: 1.811}
        - {j0: 4.934e-22 A/cm2, n: 2.498}
      band_gap: 1.121 eV
    emitter: {sheet_resistance: 771 ohm/sq}
    base: {resistivity: 0.01942 ohm cm, thickness: 200 um}
    metal: {resistivity: 4.806e-3 ohm cm, thickness: 5 um, contact_resistivity: 0.06604 ohm cm2}
    pattern: {type: fractal, frame: 339 um, widths: [202 um, 161 um]}
    pads: {type: edge-midpoints, length: 1.62 mm}
    light: {suns: 1.815, one_sun: 300 mW/cm2}
