# A half-cut G12 heterojunction cell without busbars: 20 wires lie straight on the fingers of each face.
# It is the `heterojunction` template's layout with diodes and sheets in place of the silicon wafer, so it has no carriers.
version: 1

cell: {wafer: G12, cut: half}

junction:
  photocurrent: 40.8 mA/cm2
  rear_photocurrent: 38 mA/cm2
  photocurrent_temperature_coefficient: 4.5e-4 /K  # the band gap falls as silicon warms
  diodes:                         # the metal lies on the oxide, so it adds no recombination
    - {j0: 9 fA/cm2, n: 1, temperature_exponent: 0}    # the passivation improves as the cell warms; the exponent,
    - {j0: 0.5 nA/cm2, n: 2, temperature_exponent: 0}  # usually 3, is chosen for the measured -0.26 %/K
  shunt: 1e5 ohm cm2
  edges:
    - {sides: [cut], j0: 8 nA/cm, n: 2}

emitter: {sheet_resistance: 70 ohm/sq}  # the transparent oxide and the wafer in parallel
base: {resistivity: 1.5 ohm cm, thickness: 120 um}

metal:                            # a paste that is cured at a low temperature
  resistivity: 5 uohm cm
  thickness: 12 um
  contact_resistivity: 2 mohm cm2
  density: 7.5 g/cm3

pattern:
  type: h
  fingers: 52
  finger_width: 30 um
  finger_line_resistance: 2 ohm/cm  # this sets the cross-section, in place of the thickness
  edge_gap: 0.6 mm

pads: {type: wires, count: 20, diameter: 0.22 mm, optical_width: 0.15 mm}

rear:
  resistivity: 5 uohm cm
  thickness: 8 um
  contact_resistivity: 2 mohm cm2
  density: 7.5 g/cm3
  base_sheet_resistance: 90 ohm/sq
  pattern: {type: h, fingers: 78, finger_width: 35 um, finger_shape_factor: 0.7, edge_gap: 0.6 mm}
  pads: {type: wires, count: 20, diameter: 0.22 mm, optical_width: 0.15 mm}

light: {suns: 1}
