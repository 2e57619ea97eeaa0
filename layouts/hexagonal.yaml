# A honeycomb on a 5 mm cell with cut corners, at 100 suns.
# Materials after Pasquini (2012), chapter 5: a silicon concentrator cell.
# Every dimensioned value carries its unit. A resistance of zero is an ideal conductor.
version: 1

cell:
  size: [5 mm, 5 mm]
  chamfer: 0.6 mm                 # the length cut from each side at every corner

junction:
  photocurrent: 32.8 mA/cm2
  diodes:
    - {j0: 1.58e-12 A/cm2, n: 1}

emitter: {sheet_resistance: 30 ohm/sq}
base: {resistivity: 0.02 ohm cm, thickness: 400 um}
metal: {resistivity: 1.59e-6 ohm cm, thickness: 5 um, contact_resistivity: 5e-7 ohm cm2}

pattern:
  type: hexagonal
  fingers: 11                     # the number of openings across the cell; or give `pitch` or `coverage`
  finger_width: 8 um
  frame: 100 um

pads: {type: busbars}
light: {suns: 100}
