# A GaInP/GaAs/Ge stack of 5.5 mm, under the chromatic spot of a lens at about 500 suns.
# The values are typical ones, not those of a measured cell.
# To see what the non-uniform light costs: gridsim run FILE --compare-uniform
version: 1

cell:
  size: [5.5 mm, 5.5 mm]          # the width (x) and the height (y)

junctions:                        # the subcells, starting with the top one
  - name: GaInP
    response: {eqe: 0.88, from: 350 nm, to: 660 nm}     # or a file: {file: eqe.csv, column: 2}
    band_gap: 1.88 eV
    diodes:
      - {j0: 5e-27 A/cm2, n: 1}
      - {j0: 4e-15 A/cm2, n: 2}
  - name: GaAs
    response: {eqe: 0.9, from: 660 nm, to: 880 nm}
    band_gap: 1.41 eV
    tunnel_resistance: 1 mohm cm2 # the tunnel junction to the subcell above
    sheet_resistance: 200 ohm/sq  # the layers between the two subcells, whose lateral current reduces the mismatch
    diodes:
      - {j0: 4e-20 A/cm2, n: 1}
      - {j0: 2e-11 A/cm2, n: 2}
  - name: Ge
    response: {eqe: 0.75, from: 880 nm, to: 1750 nm}
    band_gap: 0.66 eV
    tunnel_resistance: 1 mohm cm2
    sheet_resistance: 150 ohm/sq
    diodes:
      - {j0: 2e-6 A/cm2, n: 1}

emitter:
  sheet_resistance: 250 ohm/sq

base:
  resistivity: 0.02 ohm cm
  thickness: 170 um

metal:
  resistivity: 2 uohm cm
  thickness: 5 um
  contact_resistivity: 1e-5 ohm cm2

pattern:
  type: comb
  fingers: 50
  finger_width: 7 um
  busbar_width: 150 um

pads:
  type: busbars

light:
  power: 16.8 W                   # the power of the whole beam, which puts about 500 suns on the cell
  offset: [0 mm, 0 mm]            # a tracking error: it moves all bands, and some light spills
  spectrum: am1.5d                # each band takes the part of the spectrum nearest its wavelength
  profile:
    type: bands                   # from a ray tracer: {type: cube, files: spot_*nm.txt}
    bands:
      - {wavelength: 550 nm, profile: {type: gaussian, sigma: 1.1 mm}}
      - {wavelength: 770 nm, profile: {type: gaussian, sigma: 1.35 mm}}
      - {wavelength: 990 nm, profile: {type: gaussian, sigma: 1.7 mm}}
