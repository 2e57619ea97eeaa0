# A half-cut bifacial PERC cell on an M10 wafer. Its aluminium fingers touch the wafer only in narrow openings.
# The values are typical ones, and not those of a measured cell.
# Every dimensioned value carries its unit. A resistance of zero is an ideal conductor.
version: 1

cell: {wafer: M10, cut: half}

junction:
  photocurrent: 42 mA/cm2         # per unshaded area, at one sun
  rear_photocurrent: 33 mA/cm2
  photocurrent_temperature_coefficient: 4.5e-4 /K
  diodes:                         # both surfaces together; the wafer's own recombination follows from `base`
    - {j0: 45 fA/cm2, j0_rear: 10 fA/cm2, j0_metal: 700 fA/cm2, j0_rear_metal: 500 fA/cm2, n: 1}
  shunt: 1e5 ohm cm2
  edges:
    - {sides: [cut], j0: 8 nA/cm, n: 2}

emitter: {sheet_resistance: 160 ohm/sq}  # phosphorus
base: {doping_type: p, resistivity: 0.8 ohm cm, thickness: 160 um, lifetime: 0.8 ms}

metal: {resistivity: 3 uohm cm, thickness: 11 um, contact_resistivity: 1.5 mohm cm2, density: 8.5 g/cm3}

pattern:
  type: h
  fingers: 80
  finger_width: 26 um
  optical_finger_width: 18 um
  finger_shape_factor: 0.7
  busbars: 10
  busbar_width: 70 um
  busbar_contact: false
  edge_gap: 0.5 mm

pads:
  type: rows
  count: 6
  length: 0.8 mm
  width: 0.6 mm
  ribbon: {diameter: 0.3 mm, optical_width: 0.2 mm}

rear:                             # aluminium, with no conducting layer between its contacts
  resistivity: 18 uohm cm
  thickness: 20 um
  contact_resistivity: 1 mohm cm2
  contact_width: 40 um            # the opening in the passivation under each finger
  density: 2 g/cm3
  pattern:
    type: h
    fingers: 80
    finger_width: 140 um
    busbars: 10
    busbar_width: 1 mm
    busbar_contact: false
    edge_gap: 0.5 mm
  pads:
    type: rows
    count: 6
    length: 1.5 mm
    ribbon: {diameter: 0.3 mm, optical_width: 0.2 mm}

light: {suns: 1}

rules:                            # the narrowest lines that the printer makes
  min_width: 20 um
  rear: {min_width: 80 um}
