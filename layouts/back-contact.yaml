# A half-cut interdigitated back-contact cell on an M10 wafer, with passivating contacts and 10 wires of each polarity.
# The values are typical ones, and not those of a measured cell.
# Every dimensioned value carries its unit. A resistance of zero is an ideal conductor.
version: 1

cell: {wafer: M10, cut: half}

base: {doping_type: n, resistivity: 1.5 ohm cm, thickness: 135 um, lifetime: 10 ms}

junction:
  photocurrent: 42.8 mA/cm2       # what the wafer generates at one sun; Jsc is what it collects of that
  photocurrent_temperature_coefficient: 4.5e-4 /K

back_contact:
  pitch: 1 mm                     # of one p and one n stripe, which run along y
  front: {j0: 1.5 fA/cm2}         # each j0 is that of its own surface
  p:
    width: 550 um
    sheet_resistance: 150 ohm/sq
    j0: 3 fA/cm2
    contact_width: 25 um
    contact_resistivity: 1.5 mohm cm2
    j0_metal: 60 fA/cm2
    finger_width: 35 um
  n:
    width: 300 um
    sheet_resistance: 60 ohm/sq
    j0: 1 fA/cm2
    contact_width: 25 um
    contact_resistivity: 0.8 mohm cm2
    j0_metal: 30 fA/cm2
    finger_width: 35 um
  gap:
    j0: 4 fA/cm2
    leakage: 2e6 ohm cm           # between two stripes, times the length of their border
    breakdown: {voltage: 5 V, current: 2 mA/cm, softness: 0.5 V}
  edge_gap: 0.3 mm
  busbars: {count: 10, width: 100 um}  # of each polarity; they cross the other's fingers on insulation

metal: {resistivity: 3 uohm cm, thickness: 7 um, density: 8.5 g/cm3}

pads:
  type: rows
  count: 6
  length: 0.8 mm
  width: 0.6 mm
  ribbon: {width: 0.6 mm, thickness: 0.2 mm}

light: {suns: 1}

rules: {min_width: 25 um}         # the narrowest line that the printer makes
