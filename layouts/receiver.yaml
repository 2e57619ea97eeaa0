# A dense array of 4 x 4 GaAs cells of 5 mm, in the focus of a dish, at about 300 suns.
# The values are typical ones, and not those of a measured receiver.
# Try another wiring: gridsim run FILE --set receiver.strings=rows
version: 1

cell: {size: [5 mm, 5 mm]}        # each cell is a copy of the design down to `pads`

junction:
  photocurrent: 29 mA/cm2
  diodes:
    - {j0: 4e-20 A/cm2, n: 1}
    - {j0: 2e-11 A/cm2, n: 2}
  band_gap: 1.42 eV

emitter: {sheet_resistance: 200 ohm/sq}
base: {resistivity: 0.005 ohm cm, thickness: 300 um}
metal: {resistivity: 2 uohm cm, thickness: 5 um, contact_resistivity: 1e-5 ohm cm2}
pattern: {type: comb, fingers: 36, finger_width: 7 um, busbar_width: 150 um}
pads: {type: busbars}

receiver:
  grid: {columns: 4, rows: 4, gap: 0.3 mm}  # numbered from 0, row by row from the top left
  blocks: rows                    # the cells of each row are in parallel, and the rows are in series
  link_resistance: 2 mohm         # in series with each cell
  bypass: {saturation_current: 1 uA, series_resistance: 5 mohm}  # one diode across each block

light:                            # in the coordinates of the receiver
  power: 270 W                    # the whole beam, some of which misses the cells
  profile: {type: gaussian, sigma: 10 mm}
  offset: [0 mm, 0 mm]            # a tracking error
