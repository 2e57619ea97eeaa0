# A half-cut G12 heterojunction cell without busbars: 20 wires lie straight on the fingers of each face.
# The values are typical ones, and not those of a measured cell.
# Every dimensioned value carries its unit. A resistance of zero is an ideal conductor.
version: 1

cell: {wafer: G12, cut: half}

junction:
  photocurrent: 40.8 mA/cm2
  rear_photocurrent: 38 mA/cm2
  photocurrent_temperature_coefficient: 4.5e-4 /K  # the band gap falls as silicon warms
  diodes:                         # both surfaces together; the metal lies on the oxide, so it adds no recombination
    - {j0: 2.5 fA/cm2, j0_rear: 1.2 fA/cm2, n: 1, temperature_exponent: 0}  # they improve as the cell warms
  shunt: 1e5 ohm cm2
  edges:
    - {sides: [cut], j0: 4 nA/cm, n: 2}

emitter:                          # the front's transparent oxide
  doping_type: n                  # the wafer's own type, so the junction lies at the rear
  sheet_resistance: 100 ohm/sq
  wafer_contact_resistivity: 50 mohm cm2  # through the amorphous layers
base: {doping_type: n, resistivity: 1.5 ohm cm, thickness: 120 um, lifetime: 8 ms}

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
  skin_sheet_resistance: 90 ohm/sq  # the rear's oxide
  wafer_contact_resistivity: 100 mohm cm2
  pattern: {type: h, fingers: 78, finger_width: 35 um, finger_shape_factor: 0.7, edge_gap: 0.6 mm}
  pads: {type: wires, count: 20, diameter: 0.22 mm, optical_width: 0.15 mm}

light: {suns: 1}
