//! Loops that never end are refused after a round or two, and no other loop is.

use stepgate_gcode::{Config, Error, Reader};

fn count_commands(lines: &str) -> (usize, Option<Error>) {
    let job = format!("G91 G1 F100\n{}", lines.replace('|', "\n"));
    let mut reader = Reader::new(job.as_bytes(), Config::default()).enumerate();
    let found = reader.find_map(|(count, command)| Some((count, command.err()?)));
    found.map_or((0, None), |(count, error)| (count, Some(error)))
}

#[test]
fn a_loop_that_sets_nothing_it_tests_is_refused_at_once() {
    for job in [
        "o1 while [1]|X1|X-1|o1 endwhile",
        "o1 while [#1 LT 10]|X1|#2=[#2+1]|o1 endwhile",
        "o1 do|X1|#<n>=1|o1 while [#3 EQ 0]",
        "o1 while [1]|X1|o2 if [#1]|o1 break|o2 endif|o1 continue|o1 endwhile",
        "o1 while [1]|o2 repeat [3]|o3 call [2]|o2 endrepeat|o1 endwhile|o3 sub|X#1|o3 endsub",
    ] {
        let (count, error) = count_commands(job);
        let error = error.expect(job);
        assert!(error.message().contains("line 2 never ends"), "{error}");
        assert!(count < 10, "{job}: {count}");
    }
}

#[test]
fn a_loop_that_ends_by_any_means_is_not() {
    for job in [
        "o1 while [#1 LT 3]|X1|#2=[#2+1]|#1=FIX[#2/9]|o1 endwhile",
        "o1 do|X1|#<n>=#1|#1=[#1+1]|o1 while [#<n> LT 9]",
        "o1 while [#5420 LT 9]|X1|o1 endwhile",
        "o1 while [#<_x> LT 9]|X1|o1 endwhile",
        "o1 while [#109 EQ 0]|X1|#[100+#2]=1|#2=[#2+1]|o1 endwhile",
        "o1 while [1]|X1|#1=[#1+1]|o2 if [#1 GT 9]|o1 break|o2 endif|o1 endwhile",
        "o1 while [1]|X1|#1=[#1+1]|o2 repeat [FIX[#1/9]]|M2|o2 endrepeat|o1 endwhile",
        "o3 sub|o4 if [#1 GT 9]|M2|o4 endif|o3 endsub|o1 while [1]|X1|#40=[#40+1]|o3 call [#40]|o1 endwhile",
        "o1 while [#40 EQ 0]|X1|#1=[#1+1]|M98 P7 L[FIX[#1/9]]|o1 endwhile|M2|O7|#40=1|M99",
    ] {
        assert_eq!(count_commands(job).1, None, "{job}");
    }
}
