# A half-cut bifacial TOPCon cell on an M10 wafer, with 16 round wires on each face.
# The values are typical ones, and not those of a measured cell.
# Every dimensioned value carries its unit. A resistance of zero is an ideal conductor.
version: 1

cell:
  wafer: M10                      # M6, M10, G12 or G12R
  cut: half                       # across the busbars; the left half is solved

junction:
  photocurrent: 42.6 mA/cm2       # per unshaded area, at one sun
  rear_photocurrent: 35.5 mA/cm2
  photocurrent_temperature_coefficient: 4.5e-4 /K  # the band gap falls as silicon warms
  diodes:                         # both surfaces together; the wafer's own recombination follows from `base`
    - {j0: 7 fA/cm2, j0_rear: 2 fA/cm2, j0_metal: 150 fA/cm2, j0_rear_metal: 40 fA/cm2, n: 1}
  shunt: 1e5 ohm cm2
  edges:
    - {sides: [cut], j0: 4 nA/cm, n: 2}

emitter: {sheet_resistance: 300 ohm/sq}  # boron
base: {doping_type: n, resistivity: 1 ohm cm, thickness: 130 um, lifetime: 5 ms}

metal:                            # the front's silver
  resistivity: 3 uohm cm
  thickness: 10 um
  contact_resistivity: 1.5 mohm cm2
  density: 8.5 g/cm3              # of the fired paste
  busbars: {resistivity: 3.5 uohm cm}

pattern:
  type: h
  fingers: 84
  finger_width: 20 um
  optical_finger_width: 14 um     # a finger reflects some light into the cell
  finger_shape_factor: 0.7        # the cross-section, as a fraction of the width times the thickness
  busbars: 16
  busbar_width: 50 um
  busbar_contact: false           # this paste does not fire through the passivation
  edge_gap: 0.5 mm

pads:
  type: rows
  count: 6
  length: 0.8 mm
  width: 0.6 mm
  ribbon: {diameter: 0.26 mm, optical_width: 0.18 mm}
  connection: soldered            # as in a module; `probed` is as in a tester

rear:
  resistivity: 3 uohm cm
  thickness: 7 um
  contact_resistivity: 1 mohm cm2
  density: 8.5 g/cm3
  skin_sheet_resistance: 60 ohm/sq  # the polysilicon alone
  pattern:
    type: h
    fingers: 84
    finger_width: 30 um
    finger_shape_factor: 0.7
    busbars: 16
    busbar_width: 50 um
    busbar_contact: false
    edge_gap: 0.5 mm
  pads:
    type: rows
    count: 6
    length: 0.8 mm
    width: 0.6 mm
    ribbon: {diameter: 0.26 mm, optical_width: 0.18 mm}

light:
  suns: 1
  rear: {suns: 0.1}

rules:                            # the narrowest lines that the printer makes
  min_width: 15 um
  rear: {min_width: 20 um}
