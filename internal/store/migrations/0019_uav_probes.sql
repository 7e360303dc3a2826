-- The UAV probes that were added or switched. One that is off reports nothing, so no span would lead to it.

CREATE TABLE spoor_data.uav_probes (
    address     text NOT NULL,
    application text NOT NULL,
    agent       text NOT NULL,
    PRIMARY KEY (address, application)
);
