# A whole small cell with inner busbars on their own doping, and a lifetime that makes them shade more.
version: 1
cell:
  size: [2.8 mm, 7 mm]
base:
  doping_type: n
  doping: 3e+15 cm-3
  thickness: 150 um
  lifetime: 2 ms
  intrinsic_density: 8.6e9 cm-3
  auger: richter-2012
  electron_mobility: 1300 cm2/V/s
  hole_mobility: 450 cm2/V/s
junction: {photocurrent: 42 mA/cm2, generation: front}
back_contact:
  pitch: 900 um
  front: {j0: 2 fA/cm2}
  p:
    width: 500 um
    contact_width: 40 um
    finger_width: 40 um
    j0: 6 fA/cm2
    j0_metal: 60 fA/cm2
    sheet_resistance: 200 ohm/sq
    contact_resistivity: 2 mohm cm2
  n:
    width: 300 um
    contact_width: 40 um
    finger_width: 40 um
    j0: 3 fA/cm2
    j0_metal: 40 fA/cm2
    sheet_resistance: 80 ohm/sq
    contact_resistivity: 1 mohm cm2
  gap: {j0: 8 fA/cm2}
  edge_gap: 200 um
  busbars: {count: 2, width: 150 um, insulated: false, clearance: 100 um}
metal: {resistivity: 3 uohm cm, thickness: 0.5 um}
pads: {type: rows, count: 1, length: 500 um, width: 450 um}
light: {suns: 1}
