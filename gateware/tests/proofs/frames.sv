// Whatever words arrive, if not on successive clocks, the end of the queue moves only for a whole
// frame whose CRC is right. Until then the frame is written only beyond that end.
module proof (input wire clock, input wire [63:0] inputs);
    `include "bench.sv"
    (* hierconn *) wire \core.spi$start , \core.spi$strobe , \core.receiver.commit , \core.queue$write ;
    (* hierconn *) wire [15:0] \core.spi$word , \core.queue$write_at ;
    (* hierconn *) wire [14:0] \core.sequencer$committed ;
    wire start = \core.spi$start , strobe = \core.spi$strobe , commit = \core.receiver.commit ;
    wire [15:0] word = \core.spi$word ;
    wire [14:0] queue_end = \core.sequencer$committed ;

    // The frame as docs/protocol.md has it: 11 words or 16, the payload, and two of CRC.
    reg begun = 0, extended = 0;
    reg [11:0] words = 0;
    reg [8:0] length = 0;
    wire [11:0] header = extended ? 16 : 11;
    wire [11:0] payload = {length, 2'b00}, total = header + payload + 2;
    wire whole = words == total, next_word = strobe && !whole;
    always @(posedge clock)
        if (start) begin
            begun <= 1;
            words <= 0;
        end else if (next_word) begin
            words <= words + 1;
            if (words == 0) extended <= word == 16'ha502;
            if (words == 2) length <= word[8:0];
        end

    // CRC-32/MPEG-2 by its definition, a bit at a time. `skipped` means that it missed some.
    reg [31:0] crc = 0;
    reg [15:0] bits = 0;
    reg [4:0] bits_left = 0;
    reg skipped = 0;
    always @(posedge clock) begin
        if (bits_left != 0) begin
            crc <= (crc << 1) ^ (crc[31] != bits[15] ? 32'h04c11db7 : 0);
            bits <= bits << 1;
            bits_left <= bits_left - 1;
        end
        if (next_word) {bits, bits_left, skipped} <= {word, 5'd16, skipped || bits_left != 0};
        if (start) {crc, bits_left, skipped} <= {32'hffffffff, 5'd0, 1'b0};
    end

    reg was_strobe = 0;
    always @(posedge clock) was_strobe <= strobe;
    always @* assume (!(strobe && was_strobe));

    reg was_right = 0, was_accepted = 0;
    reg [14:0] end_before = 0;
    always @(posedge clock) begin
        was_right <= begun && whole && !skipped && bits_left == 0 && crc == 0;
        was_accepted <= commit;
        end_before <= queue_end;
    end
    wire [15:0] beyond_end = \core.queue$write_at - {queue_end[13:0], 2'b00};

    always @* begin
        if (commit) assert (was_right);
        if (queue_end != end_before) assert (was_accepted);
        if (\core.queue$write ) assert (beyond_end < payload);
    end

`ifdef LEMMAS
    (* hierconn *) wire \core.receiver.sound$q , \core.receiver.listening$q , \core.receiver.in_body$q ;
    (* hierconn *) wire \core.receiver.checking$q , \core.receiver.checked$q ;
    (* hierconn *) wire \core.receiver.extended$q , \core.receiver.header_ends$q ;
    (* hierconn *) wire [15:0] \core.receiver.place ;
    (* hierconn *) wire [10:0] \core.receiver.left$q ;
    (* hierconn *) wire [31:0] \core.receiver.crc.value ;
    (* hierconn *) wire [15:0] \core.receiver.crc.unread$q ;
    (* hierconn *) wire [4:0] \core.receiver.crc.left$q ;
    wire [11:0] in_body = words < header ? 0 : words - header;
    wire [11:0] stored = in_body < payload ? in_body : payload;
    (* hierconn *) wire \core.receiver.wrong_magic$q ;
    always @* if (\core.receiver.sound$q && !\core.receiver.wrong_magic$q ) begin
        assert (begun && !skipped && words <= total && bits_left <= 16);
        assert (\core.receiver.listening$q == !whole);
        assert (\core.receiver.place == (words < header ? 1 << words : 0));
        assert (\core.receiver.header_ends$q == (words == header - 1));
        if (words > 0) assert (\core.receiver.extended$q == extended);
        assert (\core.receiver.in_body$q == (words >= header && !whole));
        if (\core.receiver.checking$q || \core.receiver.checked$q || commit) assert (whole);
        if (words > 2 && !whole) assert (\core.receiver.left$q == payload + 1 - in_body);
        if (words > 0 && !whole) assert (beyond_end + \core.queue$write == stored);
        assert (\core.receiver.crc.value == crc && \core.receiver.crc.left$q + 5'd1 == bits_left);
        if (bits_left != 0) assert (\core.receiver.crc.unread$q == bits);
    end
`else
    // The search for a fault is too deep to be blind, so it is led along one short frame.
    always @* begin
        assume (start == !begun && strobe == (begun && !whole && bits_left == 0));
        assume (word == (words == 0 ? 16'ha501 : 0));
    end
`endif
endmodule
