"""The rigid motion that fits some nodes best, with its first two derivatives by their dofs.

The nodes lie at r from their weighted centre, and have moved to x. About each principal axis e, the fitted
rotation R meets sum(w x . R (e x r)) = 0. Nodes on a line cannot tell a rotation about it from their
translations, so there the columns of their own rotations take the place of x, and unit vectors that of r.
"""

import numpy as np

from pyshell.assembly.configuration import Configuration, lever_moments, nearest_turn
from pyshell_elements.rotations import cross_matrices


class RigidFit:
    """`frame` is the motion of the centre. Its rotation is measured as that of the one node `like` is.

    is_own: the rotation of `like` is to be the fitted one. It is then taken as it is, and `misfit` is what it
        has too much. The fit joins each node to that one only, instead of to all the others.
    """

    def __init__(
        self,
        points: np.ndarray,
        weights: np.ndarray,
        nodes: Configuration,
        like: Configuration,
        size: float,
        is_own: bool,
    ) -> None:
        self.centre, self._weights, self._nodes = weights @ points, weights, nodes
        self._arms = arms = points - self.centre
        spread = (weights * arms.T) @ arms
        moments, axes = np.linalg.eigh(np.trace(spread) * np.eye(3) - spread)
        self._axes, self._spanned = axes.T, moments > max(1e-6 * moments[-1], (1e-9 * size) ** 2)
        shift = weights @ nodes.dof_values[:, :3]
        self._overlap = spread + (weights * (nodes.dof_values[:, :3] - shift).T) @ arms
        self._rotation = np.einsum("n,nij->ij", weights, nodes.R)

        rotation = like.dof_values[0, 3:] if is_own else self._first_guess(like, moments[-1])
        self.frame = Configuration(np.append(shift, rotation)[None], like.reference)
        for _ in range(0 if is_own else 3):  # Newton; the guess is exact unless the nodes are on a line
            self.frame = Configuration(
                self.frame.dof_values - np.append(np.zeros(3), self.misfit), like.reference
            )
        self._by_frame = lever_moments(self._levers(self._axes)) @ self.frame.T[0]
        by_nodes = np.array([self._gradient(axis) for axis in self._axes])
        self.jacobian = np.vstack(
            [
                (weights[:, None] * np.eye(3, 6)[:, None]).reshape(3, -1),
                -np.linalg.inv(self._by_frame) @ by_nodes,
            ]
        )

    @property
    def misfit(self) -> np.ndarray:
        levers = self._levers(self._axes)
        return np.linalg.solve(lever_moments(levers) @ self.frame.T[0], np.trace(levers, axis1=1, axis2=2))

    def second_derivatives(self, moment: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the conditions, times the multipliers that pass on this moment: by the frame's rotation (3, 3),
        by a node's dofs and that (nodes, 6, 3), and by a node's rotation (nodes, 3, 3)."""
        axis = -np.linalg.solve(self._by_frame.T, moment) @ self._axes
        pulls, twists = self._forces(axis)
        mixed = np.empty((len(pulls), 6, 3))
        mixed[:, :3] = -cross_matrices(pulls)
        mixed[:, 3:] = self._nodes.T.mT @ (
            np.trace(twists, axis1=1, axis2=2)[:, None, None] * np.eye(3) - twists
        )
        of_frame = self.frame.lever_hessians(self._levers(axis[None]))[0]
        return of_frame, mixed @ self.frame.T[0], self._nodes.lever_hessians(twists.mT)

    def _first_guess(self, like: Configuration, inertia: float) -> np.ndarray:
        if not (self._nodes.dof_values.any() or like.reference):
            return np.zeros(3)
        from scipy.spatial.transform import Rotation

        weight = 1e-8 * inertia if self._spanned.any() else 1.0
        left, _, right = np.linalg.svd(self._overlap + weight * self._rotation)
        left[:, 2] *= np.linalg.det(left @ right)
        R = left @ right @ (like.reference.R[0].T if like.reference else np.eye(3))
        vectors = nearest_turn(Rotation.from_matrix(R).as_rotvec()[None], like.vectors)
        return (vectors + like.dof_values[:, 3:] - like.vectors)[0]

    def _split(self, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parts of axes (..., 3) about which the translations fix the rotation, and do not."""
        spanned, rest = self._axes[self._spanned], self._axes[~self._spanned]
        return axis @ spanned.T @ spanned, axis @ rest.T @ rest

    def _levers(self, axes: np.ndarray) -> np.ndarray:
        """(axes, 3, 3), whose traces are the conditions."""
        spanned, rest = map(cross_matrices, self._split(axes))
        return self.frame.R @ (spanned @ self._overlap.T + rest @ self._rotation.T)

    def _forces(self, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What one condition is linear in: forces on the nodes, and levers on their rotations."""
        (spanned, rest), R = self._split(axis), self.frame.R[0]
        pulls = self._weights[:, None] * self._arms @ (R @ cross_matrices(spanned)).T
        if self._spanned.all():
            return pulls, np.zeros((len(pulls), 3, 3))
        return pulls, self._weights[:, None, None] * (R @ cross_matrices(rest) @ self._nodes.R.mT)

    def _gradient(self, axis: np.ndarray) -> np.ndarray:
        pulls, twists = self._forces(axis)
        moments = (
            np.einsum("nij,ni->nj", self._nodes.T, lever_moments(twists.mT)) if twists.any() else 0 * pulls
        )
        return np.hstack([pulls, moments]).ravel()
