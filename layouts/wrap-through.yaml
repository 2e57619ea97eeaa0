# A half-cut metal wrap-through cell on an M6 wafer. Vias lead from the front's thin busbars to a foil behind the cell.
# The values are typical ones, and not those of a measured cell.
# Every dimensioned value carries its unit. A resistance of zero is an ideal conductor.
version: 1

cell: {wafer: M6, cut: half}

junction:
  photocurrent: 41.8 mA/cm2       # per unshaded area, at one sun
  photocurrent_temperature_coefficient: 4.5e-4 /K
  diodes:                         # both surfaces together; the wafer's own recombination follows from `base`
    - {j0: 60 fA/cm2, j0_rear: 25 fA/cm2, j0_metal: 700 fA/cm2, n: 1}
  shunt: 2e4 ohm cm2              # the vias' paste leaks a little

emitter: {sheet_resistance: 140 ohm/sq}
base: {doping_type: p, resistivity: 0.8 ohm cm, thickness: 160 um, lifetime: 0.8 ms}

metal: {resistivity: 3 uohm cm, thickness: 12 um, contact_resistivity: 1.5 mohm cm2, density: 8.5 g/cm3}

pattern:
  type: h
  fingers: 66
  finger_width: 28 um
  optical_finger_width: 20 um
  finger_shape_factor: 0.7
  busbars: 6
  busbar_width: 150 um
  busbar_contact: false
  edge_gap: 0.5 mm

pads:                             # the metal around each via
  type: rows
  count: 4
  length: 0.6 mm
  width: 0.6 mm
  via_resistance: 3 mohm          # of each

rear: {sheet_resistance: 0 ohm/sq, contact_resistivity: 0.15 ohm cm2}  # the aluminium and its local contacts, lumped

light: {suns: 1}

rules: {min_width: 20 um}         # the narrowest line that the printer makes
