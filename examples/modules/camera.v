// Triggers a camera at every so many steps of an axis, and tells the job when it has answered.
module camera #(
    parameter EVERY = 100,  // Steps between two pictures.
    parameter WIDTH = 480   // Clocks of a trigger pulse.
) (
    input wire clock,
    input wire step,           // One step on each rising edge.
    input wire armed,          // Steps count while this is high.
    input wire exposing,       // From the camera, at any time.
    output wire trigger,
    output reg answered = 0    // High from the camera's first answer until `armed` falls.
);
    reg step_before = 0;
    reg [1:0] exposing_sync = 0;
    reg [15:0] steps = 0, high_for = 0;
    reg high = 0;
    assign trigger = high;

    always @(posedge clock) begin
        step_before <= step;
        exposing_sync <= {exposing_sync[0], exposing};
        answered <= armed && (answered || exposing_sync[1]);
        high <= high_for != 0;
        if (high_for != 0) high_for <= high_for - 1;
        if (!armed) begin
            steps <= 0;
        end else if (step && !step_before) begin
            steps <= steps == EVERY - 1 ? 0 : steps + 1;
            if (steps == EVERY - 1) high_for <= WIDTH;
        end
    end
endmodule
