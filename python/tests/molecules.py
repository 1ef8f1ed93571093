"""Molecules of ASE, with their Hessians by real differences of the forces. Units are ASE's."""

import numpy as np
import scipy.linalg
from ase import units
from ase.optimize import BFGS

import sparsepeel

# cm⁻¹ for one √(eV / Å² / Dalton).
WAVENUMBER = units._hbar * 1e10 / np.sqrt(units._e * units._amu) / units.invcm


class Molecule:
    """Some atoms with a calculator, which are brought to a minimum. It counts the gradients."""

    def __init__(self, atoms):
        BFGS(atoms, logfile=None).run(fmax=1e-4, steps=1000)
        self.atoms, self.places, self.calls = atoms, atoms.positions.copy(), 0
        self.n = self.places.size
        centred, axes = self.places - self.places.mean(0), np.eye(3)
        shifts = [np.tile(axis, len(atoms)) for axis in axes]
        self.rigid = np.array(shifts + [np.cross(axis, centred).ravel() for axis in axes]).T

    def gradient(self, shift):
        self.calls += 1
        self.atoms.positions = self.places + shift.reshape(-1, 3)
        return -self.atoms.get_forces().ravel()

    def by_coordinates(self, step, scheme):
        """Plain differences of each coordinate."""
        moves = step * np.eye(self.n)
        ahead = np.array([self.gradient(move) for move in moves])
        if scheme == "central":
            H = (ahead - [self.gradient(-move) for move in moves]) / (2 * step)
        else:
            H = (ahead - self.gradient(np.zeros(self.n))) / step
        return (H + H.T) / 2

    def reconstructed(self, step, scheme, budget, **options):
        precision = step ** (3 if scheme == "central" else 2)
        H = sparsepeel.hessian(self.gradient, np.zeros(self.n), scheme=scheme, precision=precision,
                               bounds=(-np.inf, np.inf))
        return sparsepeel.reconstruct(H, positions=self.places, budget=budget, **options,
                                      known_products=(self.rigid, None), soft_modes=budget // 12)

    def frequencies(self, H):
        """In cm⁻¹. An imaginary one is negative."""
        roots = np.repeat(self.atoms.get_masses(), 3)[:, None] ** 0.5
        internal = scipy.linalg.null_space((self.rigid * roots).T) / roots
        values = np.linalg.eigvalsh(internal.T @ H @ internal)
        return WAVENUMBER * np.sign(values) * np.sqrt(abs(values))
