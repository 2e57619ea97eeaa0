# A GaAs laser power converter of six sectors in series, with an opening of 2 mm, under 1 W at 808 nm.
# The values are typical ones, and not those of a measured cell.
# For a stack of thin subcells, set absorber.subcells, and remove interconnect and rear.
version: 1

cell: {diameter: 2.2 mm}

junction:                         # each subcell
  diodes:
    - {j0: 1e-19 A/cm2, n: 1}
    - {j0: 2e-11 A/cm2, n: 2}
  band_gap: 1.42 eV
  shunt: 1e5 ohm cm2
  sheet_resistance: 500 ohm/sq    # these two lie between the subcells of a stack; without `absorber`, remove them
  tunnel_resistance: 0.1 mohm cm2
  depletion_capacitance: {zero_bias: 80 nF/cm2, built_in_voltage: 1.35 V}
  diffusion_capacitance: {transit_time: 3 ns}

absorber:
  absorption: 1.2e4 /cm           # of GaAs at 808 nm
  thickness: 3.5 um
  subcells: 1
  collection: 96 %

emitter: {sheet_resistance: 30 ohm/sq}
rear: {sheet_resistance: 3 ohm/sq}  # the lateral conduction layer
metal: {resistivity: 2.4 uohm cm, thickness: 3 um, contact_resistivity: 1e-5 ohm cm2}

interconnect:                     # a bridge leads from each sector's ledge to the pads of the next
  type: sectors
  cells: 6
  rotation: 30 deg                # this puts the longest fingers in the middle of the sectors
  trench: 10 um
  contact_width: 15 um
  contact_resistivity: 5e-6 ohm cm2

pattern:
  type: radial
  fingers: 48
  finger_width: 5 um
  inner_radius: 100 um
  frame: 100 um

pads: {type: busbars}             # each sector's part of the frame

light:
  power: 1 W
  wavelength: 808 nm
  profile: {type: gaussian, diameter: 1.6 mm}  # at 1/e2 of the peak
  offset: [0 mm, 0 mm]            # a misaligned beam lights the sectors unequally

modulation: {load: 50 ohm}        # with this, the result has the bandwidth
