"""The resistances of a device's stack on the samples of one mesh, and their means over its elements."""

from dataclasses import dataclass

from gridsim.base.arrays import Mask, Value
from gridsim.cell.materials import Materials
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.assembly.sampling import Sampling
from gridsim.simulation.device.stack import Contact, Stack


@dataclass(frozen=True)
class LocalStack:
    stack: Stack
    sampling: Sampling
    materials: Materials
    """They have the temperature of the operating point, and are sampled by `sampling`."""

    @property
    def mesh(self) -> Mesh:
        return self.sampling.mesh

    def resistances(self, sheet: str) -> Value:
        """Return a sheet's resistance [ohm/sq] on each sample, or one number for all."""
        return self.stack.by_name[sheet].resistances(self.materials, self.mesh, self.sampling.element_of_sample)

    def resistivities(self, contact: Contact) -> Value:
        """Return a contact's resistivity [ohm m2] on each sample, or one number for all."""
        is_busbar: Mask | bool = False
        for grid in self.stack.grids:
            if grid.contact is contact:
                is_busbar = self.mesh.faces[grid.face].is_busbar[self.sampling.element_of_sample]
        return contact.resistivity(self.materials, is_busbar)

    def mean_resistance(self, sheet: str) -> Value:
        return self.sampling.by_element.sheet(self.resistances(sheet))

    def mean_resistivity(self, contact: Contact) -> Value:
        return self.sampling.by_element.parallel(self.resistivities(contact))
