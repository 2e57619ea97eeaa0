# A narrow cell with one recombining region at 100 suns. Its shape keeps the maps small.
version: 1
cell: {size: [4 mm, 0.2 mm]}
junction:
  photocurrent: 34.3 mA/cm2
  diodes:
    - {j0: 5e-13 A/cm2, j0_metal: 2e-12 A/cm2}
emitter: {sheet_resistance: 72 ohm/sq}
base: {resistivity: 0.5 ohm cm, thickness: 280 um}
metal: {resistivity: 3.6e-6 ohm cm, thickness: 4 um, contact_resistivity: 4e-5 ohm cm2}
pattern: {type: comb, fingers: 2, finger_width: 30 um, busbars: 1, busbar_width: 30 um}
pads: {type: edge-midpoints, length: 0.2 mm}
light: {suns: 100}
defects:
  - {type: region, of: junction.diodes.0.j0, factor: 10, unit: mm, shapes: [{rectangle: [1.5, -0.1, 2, 0.1]}]}
