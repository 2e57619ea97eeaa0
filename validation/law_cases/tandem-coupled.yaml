# A tandem at 200 suns whose bottom subcell limits the current, and gains from the top one's luminescence.
version: 1
cell: {size: [1.5 mm, 1.5 mm], temperature: 300 K, reference_temperature: 300 K}
junctions:
  - photocurrent: 14 mA/cm2
    diodes: [{j0: 5e-27 A/cm2, n: 1}, {j0: 7e-15 A/cm2, n: 2}]
  - photocurrent: 12 mA/cm2
    diodes: [{j0: 2e-20 A/cm2, n: 1}, {j0: 1e-11 A/cm2, n: 2}]
    sheet_resistance: 300 ohm/sq
    tunnel_resistance: 1 mohm cm2
    coupling_j0: 3e-27 A/cm2
emitter: {sheet_resistance: 400 ohm/sq}
base: {resistivity: 0.1 ohm cm, thickness: 200 um}
metal: {resistivity: 3e-6 ohm cm, thickness: 2 um, contact_resistivity: 1e-4 ohm cm2}
pattern: {type: h, fingers: 5, finger_width: 10 um, busbars: 1, busbar_width: 100 um}
pads: {type: busbars}
light: {suns: 200}
