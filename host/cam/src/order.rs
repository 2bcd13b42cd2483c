//! Orders paths for short travel: nearest neighbour first, then 2-opt.

use crate::geometry::{Path, Point};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree, RTreeObject};

/// How many vertices of a closed path are offered to the search as ways in.
const DOORS_PER_LOOP: usize = 8;

/// The longest run that 2-opt tries to reverse, which keeps its cost linear.
const REACH: usize = 48;

/// Orders `paths` from the point `from`. Open paths may be reversed; closed ones keep their
/// direction and start at the nearest vertex. A path of one point stands for a hole to drill.
pub fn short_travel(mut paths: Vec<Path>, from: Point) -> Vec<Path> {
    paths.retain(|path| !path.points.is_empty());
    let parents = vec![None; paths.len()];
    tour(paths, &parents, from)
        .into_iter()
        .map(|(_, path)| path)
        .collect()
}

/// As [`short_travel`], but whatever lies inside a closed path comes before it, so that a part
/// is finished before it drops out of the sheet.
pub fn inner_first(mut paths: Vec<Path>, from: Point) -> Vec<Path> {
    paths.retain(|path| !path.points.is_empty());
    let parents = enclosing(&paths);
    tour(paths, &parents, from)
        .into_iter()
        .map(|(_, path)| path)
        .collect()
}

/// The area inside each path, which is zero if it is open.
pub(crate) fn enclosed_areas(paths: &[Path]) -> Vec<f64> {
    paths
        .iter()
        .map(|path| {
            if path.closed {
                path.signed_area().abs()
            } else {
                0.0
            }
        })
        .collect()
}

/// Indices from the smallest path to the largest, so each comes before the loop around it.
pub(crate) fn by_area(paths: &[Path]) -> Vec<usize> {
    let areas = enclosed_areas(paths);
    let mut indices: Vec<usize> = (0..paths.len()).collect();
    indices.sort_by(|&a, &b| areas[a].total_cmp(&areas[b]));
    indices
}

/// For each path, the smallest closed path around it, or around part of it if it is open.
pub(crate) fn enclosing(paths: &[Path]) -> Vec<Option<usize>> {
    const SLACK_MM: f64 = 1e-4;
    let area = enclosed_areas(paths);
    let boxes = paths
        .iter()
        .enumerate()
        .filter(|&(i, _)| area[i] > 0.0)
        .map(|(i, path)| {
            let bounds = path.bounds().grown(SLACK_MM);
            GeomWithData::new(
                Rectangle::<[f64; 2]>::from_corners(bounds.min.into(), bounds.max.into()),
                i,
            )
        });
    let loops = RTree::bulk_load(boxes.collect());
    let around = |(i, path): (usize, &Path)| {
        let bounds = path.bounds();
        let extent = AABB::from_corners(bounds.min.into(), bounds.max.into());
        let mut candidates: Vec<usize> = loops
            .locate_in_envelope_intersecting(&extent)
            .filter(|other| area[other.data] > area[i] * (1.0 + 1e-9))
            .filter(|other| !path.closed || other.envelope().contains_envelope(&extent))
            .map(|other| other.data)
            .collect();
        candidates.sort_by(|&a, &b| area[a].total_cmp(&area[b]));
        let edges = path.edges().step_by(path.points.len().div_ceil(3));
        let mut probes: Vec<Point> = edges
            .flat_map(|(a, b)| [0.01, 0.5, 0.99].map(|share| a.lerp(b, share)))
            .collect();
        probes.push(path.start());
        // A loop may touch the one around it, so its probes vote. A slit that runs over a part's
        // edge, as in a living hinge, must still be cut while the part is held.
        let needed = if path.closed { probes.len() / 2 + 1 } else { 1 };
        candidates.into_iter().find(|&other| {
            probes
                .iter()
                .filter(|&&probe| paths[other].encloses(probe))
                .nth(needed - 1)
                .is_some()
        })
    };
    paths.iter().enumerate().map(around).collect()
}

/// One path's place in the tour.
#[derive(Clone, Copy)]
struct Visit {
    path: usize,
    enter: Point,
    leave: Point,
}

/// The paths in order, each with its former index and before its parent. None may be empty.
pub(crate) fn tour(
    mut paths: Vec<Path>,
    parents: &[Option<usize>],
    from: Point,
) -> Vec<(usize, Path)> {
    let mut tour = nearest_neighbour(&paths, parents, from);
    for _ in 0..4 {
        if !two_opt(&mut tour, parents, from) {
            break;
        }
    }
    let mut at = from;
    let take = |(i, visit): (usize, &Visit)| {
        let mut path = std::mem::take(&mut paths[visit.path]);
        if path.closed {
            let next = tour.get(i + 1).map(|next| next.enter);
            let detour = |&i: &usize| {
                at.distance(path.points[i]) + next.map_or(0.0, |next| next.distance(path.points[i]))
            };
            let door = (0..path.points.len()).min_by(|a, b| detour(a).total_cmp(&detour(b)));
            path.points.rotate_left(door.unwrap_or(0));
        } else if path.start() != visit.enter {
            path.reverse();
        }
        at = path.end();
        (visit.path, path)
    };
    tour.iter().enumerate().map(take).collect()
}

fn nearest_neighbour(paths: &[Path], parents: &[Option<usize>], from: Point) -> Vec<Visit> {
    let doors = |i: usize| {
        let (path, count) = (&paths[i], paths[i].points.len());
        let stride = if path.closed {
            count.div_ceil(DOORS_PER_LOOP)
        } else {
            (count - 1).max(1)
        };
        path.points
            .iter()
            .step_by(stride)
            .map(move |&door| GeomWithData::new(<[f64; 2]>::from(door), i))
    };
    let mut waiting_for = vec![0usize; paths.len()];
    parents
        .iter()
        .flatten()
        .for_each(|&parent| waiting_for[parent] += 1);
    let ready = (0..paths.len()).filter(|&i| waiting_for[i] == 0);
    let mut open = RTree::bulk_load(ready.flat_map(doors).collect());
    let (mut tour, mut at) = (Vec::with_capacity(paths.len()), from);
    while let Some(door) = open.nearest_neighbor(&at.into()) {
        let (index, enter) = (door.data, Point::from(*door.geom()));
        for door in doors(index) {
            open.remove(&door);
        }
        let path = &paths[index];
        at = match path.closed {
            true => enter,
            false if enter == path.start() => path.end(),
            false => path.start(),
        };
        tour.push(Visit {
            path: index,
            enter,
            leave: at,
        });
        if let Some(parent) = parents[index] {
            waiting_for[parent] -= 1;
            if waiting_for[parent] == 0 {
                doors(parent).for_each(|door| open.insert(door));
            }
        }
    }
    tour
}

/// Reverses every run whose reversal shortens the tour, and says whether there was one.
fn two_opt(tour: &mut [Visit], parents: &[Option<usize>], from: Point) -> bool {
    let mut improved = false;
    let mut must_follow = Vec::new();
    for first in 0..tour.len() {
        let before = if first == 0 {
            from
        } else {
            tour[first - 1].leave
        };
        must_follow.clear();
        for last in first..tour.len().min(first + REACH) {
            if must_follow.contains(&tour[last].path) {
                break;
            }
            must_follow.extend(parents[tour[last].path]);
            let (enter, leave) = (tour[first].enter, tour[last].leave);
            let onward = |from: Point| {
                tour.get(last + 1)
                    .map_or(0.0, |next| from.distance(next.enter))
            };
            if before.distance(leave) + onward(enter) + 1e-9
                < before.distance(enter) + onward(leave)
            {
                tour[first..=last].reverse();
                for visit in &mut tour[first..=last] {
                    std::mem::swap(&mut visit.enter, &mut visit.leave);
                }
                improved = true;
            }
        }
    }
    improved
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tour_of_random_holes_is_near_the_known_optimum() {
        let mut random = fastrand::Rng::with_seed(1);
        let holes = (0..1000).map(|_| Path::open(vec![Point::new(random.f64(), random.f64())]));
        let tour = short_travel(holes.collect(), Point::default());
        let travel: f64 = tour
            .windows(2)
            .map(|pair| pair[0].end().distance(pair[1].start()))
            .sum();
        // The shortest tour of n random points in a unit square is about 0.7124 √n, plus edge effects.
        assert_eq!(tour.len(), 1000);
        assert!(travel < 1.25 * 0.7124 * 1000f64.sqrt(), "{travel}");
    }

    #[test]
    fn nothing_is_cut_after_the_loop_around_it() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut paths = Vec::new();
        for part in 0..30 {
            let centre = Point::new(f64::from(part % 6), f64::from(part / 6)) * 10.0;
            paths.extend([4.5, 3.0, 1.0].map(|radius| Path::circle(centre, radius, 0.01)));
            paths.push(Path::line(
                centre + Point::new(3.5, 0.0),
                centre + Point::new(4.0 + 1.4 * f64::from(part % 2), 0.0),
            ));
        }
        random.shuffle(&mut paths);
        let ordered = inner_first(paths, Point::default());
        assert_eq!(ordered.len(), 120);
        for (i, cut) in ordered.iter().enumerate().filter(|(_, path)| path.closed) {
            let mut later = ordered[i + 1..].iter().flat_map(|path| &path.points);
            assert!(later.all(|&point| !cut.encloses(point)));
        }
    }
}
