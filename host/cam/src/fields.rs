//! Orders work for a scanner on a stage.
//!
//! A mark that is longer than the scanner's field drags the stage along at the beam's speed, or
//! else the beam slows to the stage's. Silveira (2020) proposes the remedy built here: group the
//! work into clusters that the mirrors can reach alone, and visit each cluster once.

use crate::error::{Error, Result, positive};
use crate::geometry::{Bounds, Path, Point};
use crate::order::tour;
use std::collections::BTreeMap;

/// What the mirrors reach without the stage.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct Fields {
    size: f64,
    stagger: f64,
}

/// The form of the clusters.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Clusters {
    /// For rows along X that come in order of Y: the stage flows along each stripe.
    Stripes {
        /// Whether every mark must keep its direction.
        one_way: bool,
    },
    /// For anything else: the stage rests on each tile.
    Tiles,
}

/// Work that lies across a border gets a place of its own, in steps of this part of a field.
const PLACES: i32 = 8;

/// More fields than this along one side are a mistake of units.
const MOST_FIELDS: f64 = 2000.0;

impl Fields {
    /// A square of side `size`. From pass to pass, seams move within a band `stagger` wide.
    pub fn new(size: f64, stagger: f64) -> Result<Self> {
        if !(0.0..=positive("the field", size)? / 2.0).contains(&stagger) {
            return Err(Error::Setting(format!(
                "the stagger must be between 0 and half the field of {size} mm, not {stagger}"
            )));
        }
        Ok(Self { size, stagger })
    }

    /// Refuses values that [`new`](Self::new) would, in fields that were read from a file.
    pub(crate) fn check(self) -> Result<()> {
        Self::new(self.size, self.stagger).map(drop)
    }

    /// The side of the square.
    pub fn size(self) -> f64 {
        self.size
    }

    /// The reach in a frame that is turned to `direction`.
    pub(crate) fn turned(self, direction: Point, clusters: Clusters) -> Self {
        let (x, y) = (direction.x.abs(), direction.y.abs());
        let size = self.size
            / if clusters == Clusters::Tiles {
                x + y
            } else {
                x.max(y)
            };
        Self { size, ..self }
    }

    /// Cuts the paths that are too long for a field, and orders all cluster by cluster from the
    /// point `from`. Within a cluster they keep their order.
    pub(crate) fn arrange(
        self,
        paths: Vec<Path>,
        clusters: Clusters,
        pass: u32,
        from: Point,
    ) -> Result<Vec<Path>> {
        let bounds = paths
            .iter()
            .fold(Bounds::EMPTY, |all, path| all.union(path.bounds()));
        let columns = self.divide(bounds, |point| point.x, pass)?;
        let rows = self.divide(bounds, |point| point.y, pass)?;
        let rows = (clusters == Clusters::Tiles).then_some(&rows);
        if columns.seams.is_empty() && rows.is_none_or(|rows| rows.seams.is_empty()) {
            return Ok(paths);
        }
        let mut places: BTreeMap<(i32, i32), Vec<Path>> = BTreeMap::new();
        for piece in paths.into_iter().flat_map(|path| columns.cut(path)) {
            match rows {
                None => places
                    .entry((columns.place(&piece), 0))
                    .or_default()
                    .push(piece),
                Some(rows) => {
                    for piece in rows.cut(piece) {
                        places
                            .entry((columns.place(&piece), rows.place(&piece)))
                            .or_default()
                            .push(piece);
                    }
                }
            }
        }
        let groups = places.into_values();
        Ok(match clusters {
            Clusters::Tiles => visit_tiles(groups.collect(), from),
            Clusters::Stripes { one_way } => visit_stripes(
                groups.flat_map(|stripe| self.runs(stripe)).collect(),
                one_way,
                from,
            ),
        })
    }

    /// The fewest equal bands that the mirrors can span, with this pass's seams.
    pub(crate) fn divide(
        self,
        bounds: Bounds,
        along: fn(Point) -> f64,
        pass: u32,
    ) -> Result<Bands> {
        let (low, extent) = (along(bounds.min), along(bounds.size()));
        let count = if extent <= self.size + SLACK_MM {
            1.0
        } else {
            ((extent - SLACK_MM) / (self.size - self.stagger / 2.0)).ceil()
        };
        if count > MOST_FIELDS {
            return Err(Error::TooLarge(format!(
                "the job is {count} fields of {} mm across",
                self.size
            )));
        }
        // Multiples of the golden ratio never repeat, and each falls far from the one before.
        let shift = self.stagger * ((0.5 + f64::from(pass) * 0.618_033_988_75).fract() - 0.5);
        let seams: Vec<f64> = (1..count as u32)
            .map(|i| low + extent * f64::from(i) / count + shift)
            .collect();
        let borders: Vec<f64> = [low]
            .into_iter()
            .chain(seams.iter().copied())
            .chain([low + extent])
            .collect();
        let centres = borders
            .windows(2)
            .map(|band| band[0].midpoint(band[1]))
            .collect();
        Ok(Bands {
            seams,
            centres,
            along,
            reach: self.size + SLACK_MM,
        })
    }

    /// Splits a stripe where it is empty for longer than a field.
    fn runs(self, stripe: Vec<Path>) -> Vec<Vec<Path>> {
        let mut runs: Vec<Vec<Path>> = Vec::new();
        for path in stripe {
            match runs.last_mut() {
                Some(run) if (run[run.len() - 1].start().y - path.start().y).abs() <= self.size => {
                    run.push(path)
                }
                _ => runs.push(vec![path]),
            }
        }
        runs
    }
}

/// Rounding must not make one more field.
const SLACK_MM: f64 = 1e-5;

/// One axis of the work, divided into fields.
pub(crate) struct Bands {
    /// Where the bands meet, ascending.
    pub seams: Vec<f64>,
    centres: Vec<f64>,
    along: fn(Point) -> f64,
    reach: f64,
}

impl Bands {
    fn cut(&self, path: Path) -> Vec<Path> {
        if (self.along)(path.bounds().size()) <= self.reach {
            return vec![path];
        }
        path.cut(&self.seams, self.along)
    }

    /// Where the stage stands for `path`: on a band if that reaches, or else between two.
    fn place(&self, path: &Path) -> i32 {
        let bounds = path.bounds();
        let (middle, extent) = ((self.along)(bounds.centre()), (self.along)(bounds.size()));
        let next = self.centres.partition_point(|&centre| centre < middle);
        if next == 0 || next == self.centres.len() {
            return next.saturating_sub(1) as i32 * PLACES;
        }
        let (left, gap) = (
            self.centres[next - 1],
            self.centres[next] - self.centres[next - 1],
        );
        let nearest =
            |steps: i32| ((middle - left) / gap * f64::from(steps)).round() / f64::from(steps);
        let reaches =
            |share: &f64| 2.0 * (left + share * gap - middle).abs() + extent <= self.reach;
        let share = [1, 2, 4]
            .map(nearest)
            .into_iter()
            .find(reaches)
            .unwrap_or(nearest(PLACES));
        (next as i32 - 1) * PLACES + (share * f64::from(PLACES)) as i32
    }
}

fn visit_tiles(mut tiles: Vec<Vec<Path>>, from: Point) -> Vec<Path> {
    let centre = |tile: &Vec<Path>| {
        Bounds::of(tile.iter().flat_map(|path| path.points.iter().copied())).centre()
    };
    let stops = tiles
        .iter()
        .map(|tile| Path::open(vec![centre(tile)]))
        .collect();
    let (mut ordered, mut at) = (Vec::new(), from);
    for (tile, _) in tour(stops, &vec![None; tiles.len()], from) {
        for mut path in std::mem::take(&mut tiles[tile]) {
            if at.distance(path.end()) < at.distance(path.start()) {
                path.reverse();
            }
            at = path.end();
            ordered.push(path);
        }
    }
    ordered
}

fn visit_stripes(mut stripes: Vec<Vec<Path>>, one_way: bool, from: Point) -> Vec<Path> {
    let middle = |path: &Path| path.bounds().centre();
    let course =
        |stripe: &Vec<Path>| Path::line(middle(&stripe[0]), middle(&stripe[stripe.len() - 1]));
    let courses = stripes.iter().map(course).collect();
    let mut ordered = Vec::new();
    for (index, course) in tour(courses, &vec![None; stripes.len()], from) {
        let mut stripe = std::mem::take(&mut stripes[index]);
        if course.start() != middle(&stripe[0]) {
            stripe.reverse();
            if one_way {
                stripe
                    .chunk_by_mut(|a, b| a.start().y == b.start().y)
                    .for_each(<[Path]>::reverse);
            } else {
                stripe.iter_mut().for_each(Path::reverse);
            }
        }
        ordered.append(&mut stripe);
    }
    ordered
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fill::{Fill, Strategy};
    use crate::geometry::{FillRule, Region};

    fn passes(region: &Region, strategy: Strategy, fields: Fields, count: u32) -> Vec<Vec<Path>> {
        let mut fill = Fill::new(strategy, 0.5);
        (fill.fields, fill.passes) = (Some(fields), count);
        fill.of(region).collect::<Result<_>>().unwrap()
    }

    fn square(side: f64) -> Region {
        Region::rectangle(Bounds::of([Point::default(), Point::new(side, side)]))
    }

    /// How far a stage goes that moves only when the beam would leave its field.
    fn stage_travel(paths: &[Path], field: f64) -> f64 {
        let (mut stage, mut travel) = (paths[0].bounds().centre(), 0.0);
        for point in paths.iter().flat_map(|path| &path.points) {
            let pull = |stage: f64, spot: f64| stage.clamp(spot - field / 2.0, spot + field / 2.0);
            let next = Point::new(pull(stage.x, point.x), pull(stage.y, point.y));
            travel += stage.distance(next);
            stage = next;
        }
        travel
    }

    #[test]
    fn a_square_of_two_fields_is_one_stripe_up_and_one_down() {
        let pass = &passes(
            &square(100.0),
            Strategy::Bidirectional,
            Fields::new(50.0, 0.0).unwrap(),
            1,
        )[0];
        assert_eq!(pass.len(), 400);
        let (up, down) = pass.split_at(200);
        assert!(up.is_sorted_by(|a, b| a.start().y < b.start().y && a.bounds().max.x <= 50.0));
        assert!(down.is_sorted_by(|a, b| a.start().y > b.start().y && a.bounds().min.x >= 50.0));
    }

    #[test]
    fn the_stage_covers_the_work_about_once_with_every_strategy() {
        let disc = Path::circle(Point::default(), 70.0, 0.05);
        let hole = Path::circle(Point::new(15.0, 10.0), 20.0, 0.05);
        let region = Region::from_loops([&disc, &hole], FillRule::EvenOdd);
        for strategy in Strategy::ALL {
            let pass = &passes(&region, strategy, Fields::new(50.0, 0.0).unwrap(), 1)[0];
            // Three stripes are 420 mm. Whole lines would drag the stage for 17,000 mm.
            let travel = stage_travel(pass, 50.0);
            assert!(travel < 1000.0, "{strategy}: {travel}");
        }
    }

    #[test]
    fn a_vector_that_fits_a_field_is_never_cut() {
        let mut random = fastrand::Rng::with_seed(3);
        let row = |y| {
            let x = random.f64() * 100.0;
            Path::line(
                Point::new(x, f64::from(y)),
                Point::new(x + random.f64() * 80.0, f64::from(y)),
            )
        };
        let lines: Vec<Path> = (0..300).map(row).collect();
        for clusters in [Clusters::Tiles, Clusters::Stripes { one_way: false }] {
            let fields = Fields::new(50.0, 0.0).unwrap();
            let arranged = fields
                .arrange(lines.clone(), clusters, 0, Point::default())
                .unwrap();
            for line in &lines {
                let same_row = arranged
                    .iter()
                    .filter(|piece| piece.start().y == line.start().y);
                let pieces: Vec<f64> = same_row.map(Path::length).collect();
                assert_eq!(pieces.len() == 1, line.length() <= 50.0);
                assert!(pieces.iter().all(|&piece| piece <= 50.0));
                approx::assert_relative_eq!(
                    pieces.iter().sum::<f64>(),
                    line.length(),
                    epsilon = 1e-9
                );
            }
        }
    }

    #[test]
    fn no_two_passes_share_a_seam() {
        let seam = |pass: &Vec<Path>| {
            pass.iter()
                .map(Path::bounds)
                .find(|bounds| bounds.min.x == 0.0)
                .unwrap()
                .max
                .x
        };
        let all = passes(
            &square(90.0),
            Strategy::Bidirectional,
            Fields::new(50.0, 2.0).unwrap(),
            8,
        );
        let seams: Vec<f64> = all.iter().map(seam).collect();
        for (i, seam) in seams.iter().enumerate() {
            assert!((seam - 45.0).abs() <= 1.0);
            assert!(
                seams[..i].iter().all(|other| (other - seam).abs() > 0.15),
                "{seams:?}"
            );
        }
    }
}
