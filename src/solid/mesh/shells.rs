//! Turns the connected pieces of a mesh the right way out, and makes one solid of them.
//!
//! A shell that an odd number of others enclose is a cavity, and must face inwards. Shells that pass through one another,
//! as programs write them when asked to save several bodies, are united.

use shapegrad_primitives::shape::Polyhedron;

use super::stitch::Cloth;
use super::{Fault, Place, crossing};
use crate::solid::Solid;

/// A crossing shallower than this share of the largest coordinate comes from storing a sound mesh with six digits.
const SHALLOW: f64 = 2e-5;
/// How far into a shell, on the same scale, lies the point that tells whether others enclose it.
const INSET: f64 = 1e-9;

/// The shell of each triangle, and the triangles of each shell.
fn connect(mesh: &Polyhedron) -> (Vec<u32>, Vec<Vec<u32>>) {
    let (mut shell_of, mut shells) = (vec![u32::MAX; mesh.triangles.len()], Vec::new());
    for seed in 0..shell_of.len() {
        if shell_of[seed] != u32::MAX {
            continue;
        }
        let (mut shell, mut next) = (vec![seed as u32], 0);
        shell_of[seed] = shells.len() as u32;
        while let Some(&triangle) = shell.get(next) {
            next += 1;
            for other in mesh.twins[3 * triangle as usize..][..3].iter().map(|twin| twin / 3) {
                if std::mem::replace(&mut shell_of[other as usize], shells.len() as u32) == u32::MAX {
                    shell.push(other);
                }
            }
        }
        shells.push(shell);
    }
    (shell_of, shells)
}

/// Six times the volume that a shell encloses, which is negative if it faces inwards.
fn volume(mesh: &Polyhedron, shell: &[u32]) -> f64 {
    let origin = mesh.corners(shell[0])[0];
    shell.iter().map(|&triangle| mesh.area(triangle).dot(&(mesh.corners(triangle)[0] - origin))).sum()
}

fn turn(mesh: &mut Polyhedron, shell: &[u32]) {
    for triangle in shell.iter().map(|&triangle| triangle as usize) {
        mesh.triangles[triangle].swap(1, 2);
        let twins = &mut mesh.twins[3 * triangle..3 * triangle + 3];
        twins.swap(0, 2);
        twins.iter_mut().for_each(|twin| *twin = *twin / 3 * 3 + 2 - *twin % 3);
    }
}

/// The solid of a closed cloth whose neighbouring triangles agree.
pub(super) fn solid(mut cloth: Cloth, warnings: &mut Vec<String>) -> Result<Solid, Fault> {
    let reach = cloth.reach;
    let signed = |&[a, b, c]: &[u32; 3]| {
        let [a, b, c] = [a, b, c].map(|point| cloth.at(point) - cloth.at(cloth.triangles[0][0]));
        a.cross(&b).dot(&c)
    };
    if cloth.triangles.iter().map(signed).sum::<f64>() < 0.0 {
        warnings.push("the mesh is inside out, and was turned round".into());
        cloth.turn(0..cloth.triangles.len());
    }
    let twins = cloth.twins()?;
    cloth.merge_faces(&twins);
    let mut mesh = cloth.finish(twins);
    let (shell_of, shells) = connect(&mesh);
    let findings = crossing::search(&mesh, &shell_of, reach)?;
    let [within, between] =
        findings.deepest.map(|crossing| crossing.filter(|crossing| crossing.depth > SHALLOW * reach));
    if let Some(crossing) = within {
        return Err(Fault::Crossing(Place(crossing.point.into())));
    }
    if let Some(crossing) = between {
        let place = Place(crossing.point.into());
        warnings.push(format!("separate shells of the mesh cross one another near {place}, so their union is taken"));
        return united(&mesh, &shells);
    }

    let is_wrong = |(shell, index): &(&Vec<u32>, u32)| {
        let (sense, area) = (volume(&mesh, shell).signum(), |&triangle: &u32| mesh.area(triangle).norm_squared());
        let largest = shell.iter().copied().max_by(|a, b| area(a).total_cmp(&area(b))).unwrap_or(0);
        let [a, b, c] = mesh.corners(largest);
        let inside = (a + b + c) / 3.0 - mesh.area(largest).normalize() * (sense * INSET * reach);
        mesh.encloses(&inside, |triangle| shell_of[triangle as usize] != *index) == (sense > 0.0)
    };
    let wrong: Vec<_> = shells.iter().zip(0..).filter(|shell| shells.len() > 1 && is_wrong(shell)).collect();
    if let Some((shell, _)) = wrong.first() {
        let (count, place) = (wrong.len(), Place(mesh.corners(shell[0])[0].into()));
        warnings.push(format!(
            "{count} of the mesh's shells were inside out, such as the one at {place}, and were turned round; a shell within another is a cavity"
        ));
    }
    wrong.iter().for_each(|(shell, _)| turn(&mut mesh, shell));
    mesh.contacts = findings.contacts;
    let solid = super::solid(mesh);
    Ok(match findings.deepest.into_iter().flatten().max_by(|a, b| a.depth.total_cmp(&b.depth)) {
        Some(crossing) => {
            let place = Place(crossing.point.into());
            solid.approximating(format!("a mesh that crosses itself very slightly near {place}"), crossing.depth)
        }
        None => solid,
    })
}

/// From the largest shell down, each is added if it faces outwards and removed if it faces inwards.
fn united(mesh: &Polyhedron, shells: &[Vec<u32>]) -> Result<Solid, Fault> {
    let mut ranked: Vec<_> = shells.iter().map(|shell| (volume(mesh, shell), shell)).collect();
    ranked.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    ranked.into_iter().try_fold(Solid::empty(), |whole, (volume, shell)| {
        let part = solid(Cloth::part_of(mesh, shell)?, &mut Vec::new())?;
        Ok(if volume > 0.0 { whole | part } else { whole - part })
    })
}
