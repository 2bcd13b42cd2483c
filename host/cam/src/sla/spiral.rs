//! Joins the rings of a connected area into one unbroken stroke.
//!
//! The rings form a tree. Each is linked to a ring that reaches farther left than it does: one
//! close to the middle of its longest edge or, failing that, the first that it sees from its
//! leftmost vertex, which always exists. The stroke goes round each ring and then steps on to a
//! child close by, which makes a spiral. Any other child is visited by its link and left the same
//! way.

use super::mitre::cross;
use crate::geometry::{Bounds, EdgeIndex, Path, Point, Shape};

/// The longest step from the end of one ring to the next, in pitches. A corner needs √2.
const LONGEST_STEP: f64 = 1.5;

/// A point on one of a ring's edges.
#[derive(Clone, Copy)]
struct Place {
    ring: usize,
    edge: usize,
    at: Point,
}

/// A line inside the area, from a place on a parent to one on its child.
#[derive(Clone, Copy)]
struct Link {
    from: Place,
    to: Place,
}

enum Task {
    Pass(Point),
    Circle { start: Place, comes_back: bool },
}

/// One stroke along all the rings of `shape`. It starts on the first, and keeps their directions.
/// The rings begin with the shape's own loops, and the others lie inside it.
pub(crate) fn join(shape: &Shape, rings: &[Path], pitch: f64) -> Path {
    let border = Border::new(&rings[..=shape.holes.len()]);
    let mut links = links(&border, rings, pitch);
    let mut points = Vec::new();
    // A stack, because a fine pitch nests rings deeper than recursion could.
    let mut tasks = vec![Task::Circle {
        start: on_longest_edge(rings, 0),
        comes_back: false,
    }];
    while let Some(task) = tasks.pop() {
        match task {
            Task::Pass(point) => points.push(point),
            Task::Circle { start, comes_back } => {
                let mut children = std::mem::take(&mut links[start.ring]);
                let in_reach = |to: Point| {
                    to.distance(start.at) <= LONGEST_STEP * pitch && !border.is_left(start.at, to)
                };
                let next = take_next(rings, &mut children, start.at, in_reach);
                if let Some(next) = next {
                    tasks.extend(comes_back.then_some(Task::Pass(start.at)));
                    tasks.push(Task::Circle {
                        start: next,
                        comes_back,
                    });
                }
                tasks.extend(lap(&rings[start.ring], start, &children).into_iter().rev());
            }
        }
    }
    points.dedup();
    Path::open(points)
}

fn leftmost_vertex(rings: &[Path], ring: usize) -> Place {
    let vertices = rings[ring].points.iter().copied().enumerate();
    let (edge, at) = vertices
        .min_by(|a, b| a.1.x.total_cmp(&b.1.x))
        .unwrap_or_default();
    Place { ring, edge, at }
}

fn on_longest_edge(rings: &[Path], ring: usize) -> Place {
    let square = |(a, b): (Point, Point)| (b - a).dot(b - a);
    let (edge, (a, b)) = rings[ring]
        .edges()
        .enumerate()
        .max_by(|a, b| square(a.1).total_cmp(&square(b.1)))
        .unwrap_or_default();
    Place {
        ring,
        edge,
        at: a.lerp(b, 0.5),
    }
}

/// For each ring, the links to its children.
fn links(border: &Border<'_>, rings: &[Path], pitch: f64) -> Vec<Vec<Link>> {
    let leftmost: Vec<Place> = (0..rings.len())
        .map(|ring| leftmost_vertex(rings, ring))
        .collect();
    // A parent always reaches farther left than its child, so the links cannot form a circle.
    let rank = |ring: usize| (ring > 0, leftmost[ring].at.x, ring);
    let may_adopt = |parent: usize, child: usize| rank(parent) < rank(child);
    let reach = LONGEST_STEP * pitch;
    let middles = (1..rings.len())
        .map(|ring| on_longest_edge(rings, ring))
        .collect();
    let near = nearest_parents(rings, middles, reach, may_adopt, |child, a, b| {
        Bounds::of([a, b])
            .grown(reach)
            .contains(child)
            .then(|| child.nearest_on(a, b))
            .filter(|at| at.distance(child) <= reach)
    });
    let mut links = vec![Vec::new(); rings.len()];
    let mut orphans = Vec::new();
    for (to, from) in near {
        match from.filter(|from| !border.is_left(from.at, to.at)) {
            Some(from) => links[from.ring].push(Link { from, to }),
            None => orphans.push(leftmost[to.ring]),
        }
    }
    // The line of sight ends at the first edge, so it cannot leave the area.
    let seen = nearest_parents(rings, orphans, 0.0, may_adopt, |child, a, b| {
        Some(a.lerp(b, (child.y - a.y) / (b.y - a.y))).filter(|at| a.y != b.y && at.x <= child.x)
    });
    for (to, from) in seen {
        // Only a ring that touches the outer edge, to within rounding, can see nothing.
        let touch = || {
            rings[0]
                .nearest(to.at)
                .map(|(edge, at)| Place { ring: 0, edge, at })
        };
        let from = from.or_else(touch).unwrap_or(leftmost[0]);
        links[from.ring].push(Link { from, to });
    }
    links
}

/// For each of `children`, the nearest point that `contact` finds on an edge which passes within
/// `height` above or below it.
fn nearest_parents(
    rings: &[Path],
    mut children: Vec<Place>,
    height: f64,
    may_adopt: impl Fn(usize, usize) -> bool,
    contact: impl Fn(Point, Point, Point) -> Option<Point>,
) -> Vec<(Place, Option<Place>)> {
    children.sort_by(|a, b| a.at.y.total_cmp(&b.at.y));
    let mut found: Vec<(Place, Option<Place>)> =
        children.into_iter().map(|child| (child, None)).collect();
    for (ring, path) in rings.iter().enumerate() {
        for (edge, (a, b)) in path.edges().enumerate() {
            let first = found.partition_point(|pair| pair.0.at.y < a.y.min(b.y) - height);
            for (child, best) in found[first..]
                .iter_mut()
                .take_while(|pair| pair.0.at.y <= a.y.max(b.y) + height)
            {
                let is_nearer = |at: &Point| {
                    best.is_none_or(|best| at.distance(child.at) < best.at.distance(child.at))
                };
                if let Some(at) = contact(child.at, a, b)
                    .filter(is_nearer)
                    .filter(|_| may_adopt(ring, child.ring))
                {
                    *best = Some(Place { ring, edge, at });
                }
            }
        }
    }
    found
}

/// A shape's loops, the outer one first, with their edges by place.
struct Border<'a> {
    loops: &'a [Path],
    index: EdgeIndex,
}

impl<'a> Border<'a> {
    fn new(loops: &'a [Path]) -> Self {
        let index = EdgeIndex::new(loops);
        Self { loops, index }
    }

    /// Whether the line between two points, which lie in the shape or on an edge, leaves it.
    fn is_left(&self, from: Point, to: Point) -> bool {
        let near = Bounds::of([from, to]).grown(1e-6);
        let [from, to] = [from.lerp(to, 0.01), from.lerp(to, 0.99)];
        let mut passed = Vec::new();
        for run in self.index.near(near) {
            let mut edges = run.edges(&self.loops[run.path]);
            if edges.any(|(_, a, b)| cross((a, b), (from, to))) {
                return true;
            }
            passed.push(run.path);
        }
        passed.sort_unstable();
        passed.dedup();
        // Without a crossing, it can be outside only if it starts on the loop that it is beyond.
        (passed.into_iter()).any(|ring| self.loops[ring].encloses(from) == (ring > 0))
    }
}

/// Takes out a child whose nearest place to `point` is `in_reach`, and gives that place.
fn take_next(
    rings: &[Path],
    children: &mut Vec<Link>,
    point: Point,
    in_reach: impl Fn(Point) -> bool,
) -> Option<Place> {
    let (index, place) = children.iter().enumerate().find_map(|(index, link)| {
        let (edge, at) = rings[link.to.ring].nearest(point)?;
        in_reach(at).then_some((
            index,
            Place {
                ring: link.to.ring,
                edge,
                at,
            },
        ))
    })?;
    children.swap_remove(index);
    Some(place)
}

/// Once round `ring` from `start`, with a visit to each child on the way.
fn lap(ring: &Path, start: Place, children: &[Link]) -> Vec<Task> {
    let count = ring.points.len();
    let progress = |place: &Place| {
        let along = |place: &Place| place.at.distance(ring.points[place.edge]);
        let behind = place.edge == start.edge && along(place) < along(&start);
        (
            if behind {
                count
            } else {
                (place.edge + count - start.edge) % count
            },
            along(place),
        )
    };
    let mut children: Vec<_> = children
        .iter()
        .map(|link| (progress(&link.from), link))
        .collect();
    children.sort_by(|a, b| a.0.0.cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1)));
    let mut children = children.into_iter().peekable();
    let mut tasks = vec![Task::Pass(start.at)];
    for edges in 0..=count {
        while let Some((_, link)) = children.next_if(|child| child.0.0 == edges) {
            let visit = Task::Circle {
                start: link.to,
                comes_back: true,
            };
            tasks.extend([Task::Pass(link.from.at), visit, Task::Pass(link.from.at)]);
        }
        tasks.push(Task::Pass(if edges < count {
            ring.points[(start.edge + edges + 1) % count]
        } else {
            start.at
        }));
    }
    tasks
}
